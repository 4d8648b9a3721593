"""Counting by sets of rows, as Algorithms 4 and 5 both do.

A question asks, for one node, for its rows by class, or by one attribute's value and class. Each party answers with
disjoint sets of the rows that pass its own tests: split by value at the attribute's column, split by class at the
class column, and whole elsewhere. Each set is padded to a power of two, and a column's parties put their sets in one
secret order that is fresh for each question.
"""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from partyd.base.tasks import together
from partyd.crypto import group
from partyd.crypto.arrays import Array, Words, power_of_two
from partyd.crypto.prg import Stream
from partyd.crypto.set_ciphers import AesCipher, CommutativeCipher, SetCipher
from partyd.learners.id3.candidates import candidates
from partyd.learners.id3.counting.counting import Counting
from partyd.learners.id3.judges import Judges
from partyd.learners.id3.tree import OpenNode
from partyd.protocols.context import Context
from partyd.protocols.sets.encrypted_sets import Family, in_slices

_BYTES_PER_ROW = 2048  # of the memory budget, for each row in each question under way


@dataclass
class Question:
    node: OpenNode
    place: int  # of the node, in its batch
    attribute: int | None = None  # numbered across the grid


class SetCounting(Counting):
    def __init__(self, judges: Judges) -> None:
        super().__init__(judges)
        # A row's point never leaves this party unencrypted, so it is hashed once and used for every question.
        is_aes = self.prepared.terms.cipher == "aes"
        self.cipher: SetCipher = AesCipher() if is_aes else CommutativeCipher(cache(group.hash_to_point))

    @abstractmethod
    async def intersect(
        self, ctx: Context, holder: int, mine: list[Family], set_counts: list[list[int]]
    ) -> list[Array] | None:
        """The sizes of the intersections for each question, at those of the holder's column who may see them."""

    async def attributes_left(self, ctx: Context, nodes: Sequence[OpenNode]) -> Words:
        """The paper's emptiness test: layer 1 sums each column's unused attributes, for the judges to test."""
        own = np.array([len(self.prepared.table.domains) - len(node.tests) for node in nodes], np.uint32)
        return await self.judges.ring_sum(ctx, self.prepared.grid.layer(1), own)

    async def count_classes(self, ctx: Context, nodes: Sequence[OpenNode]) -> Words:
        """Counts by node and class at those who may see them, and zeros elsewhere."""
        counts = np.zeros((len(nodes), self.prepared.census.classes), np.uint32)
        questions = [Question(node, place) for place, node in enumerate(nodes)]
        for question, table in await self._ask(ctx, self.prepared.grid.columns, questions):
            counts[question.place] = table[0]
        return counts

    async def count_values(self, ctx: Context, nodes: Sequence[OpenNode]) -> Words:
        """Counts by node, value and class, likewise. Each attribute's classes may be in an order of their own."""
        census, columns = self.prepared.census, range(1, self.prepared.grid.columns + 1)
        questions: dict[int, list[Question]] = {column: [] for column in columns}
        for place, attribute in np.argwhere(candidates(self.prepared, nodes)).tolist():
            questions[census.owners[attribute]].append(Question(nodes[place], place, attribute))
        counts = np.zeros((len(nodes), census.starts[-1], census.classes), np.uint32)
        for answers in await together(self._ask(ctx.at(f"column-{n}"), n, questions[n]) for n in columns):
            for question, table in answers:
                assert question.attribute is not None
                start = census.starts[question.attribute]
                counts[question.place, start : start + len(table)] = table
        return counts

    async def _ask(self, ctx: Context, holder: int, questions: list[Question]) -> list[tuple[Question, Array]]:
        """Put the questions that one column collects the answers to, in waves that fit the memory budget."""
        census, grid = self.prepared.census, self.prepared.grid
        if ctx.me in grid.helper_names:
            return []
        at_once = max(1, census.memory // (_BYTES_PER_ROW * grid.columns * census.rows))
        answers = []
        for start in range(0, len(questions), at_once):
            step, wave = ctx.at(f"from-{start}"), questions[start : start + at_once]
            shuffle = step.stream(self.prepared.column_key)
            mine, orders = zip(*[await self._own_sets(question, shuffle) for question in wave], strict=True)
            set_counts = [[self._set_count(question, n) for question in wave] for n in range(1, grid.columns + 1)]
            if tables := await self.intersect(step.at("sets"), holder, list(mine), set_counts):
                for question, table, order in zip(wave, tables, orders, strict=True):
                    # The collector undoes its own column's order. It does not know the class column's.
                    answers.append((question, table.reshape(len(order), -1)[order].reshape(-1, census.classes)))
        return answers

    def _set_count(self, question: Question, column: int) -> int:
        census = self.prepared.census
        holds = question.attribute is not None and census.owners[question.attribute] == column
        values = int(census.sizes[question.attribute]) if holds else 1
        return values * (census.classes if column == self.prepared.grid.columns else 1)

    async def _own_sets(self, question: Question, shuffle: Stream) -> tuple[Family, Array]:
        """This party's padded sets, and the place that each took in the secret order."""
        census, table, seat = self.prepared.census, self.prepared.table, self.prepared.seat
        rows = question.node.rows_passing(table)
        sets = np.zeros(len(rows), np.intp)
        if question.attribute is not None and census.owners[question.attribute] == seat.column:
            sets += table.codes[question.attribute - census.attributes_of(seat.column).start][rows]
        if table.labels is not None:
            sets = sets * census.classes + table.labels[rows]
        order = shuffle.order(self._set_count(question, seat.column))
        sets = order[sets]

        sizes = np.bincount(sets, minlength=len(order))
        padded = np.array([power_of_two(size) for size in sizes.tolist()])
        sets = np.concatenate([sets, np.repeat(np.arange(len(order)), padded - sizes)])
        # A person is (layer, position). A dummy also carries its column, so it matches nothing.
        names = np.full((len(sets), 2), seat.layer, np.uint64)
        names[len(rows) :, 0] += seat.column << 32
        names[:, 1] = np.concatenate([rows, np.arange(len(sets) - len(rows))])
        names = names.take(np.argsort(sets, kind="stable"), axis=0)
        return Family(padded, await in_slices(self.cipher.embed, names, self.cipher.quick_items)), order
