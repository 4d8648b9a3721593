"""A secure ID3 on MPyC, as the baseline that `sealed` is measured against.

    python -m benchmarks.mpyc_id3 TABLE [--min-rows N]

Three processes compute on the one-hot table as secure arrays, and grow subtrees in parallel. The score is that of
MPyC's own ID3: the Gini index, with a branch's size s smoothed to 8s + 1 so that no test for zero is needed.

It takes the same liberties as that one, which all save it time. The links are plain TCP. The tree is opened to all.
The table is not dealt out: each process takes the cells themselves as its shares. Also, counts have a smaller field
than scores here.
"""

import argparse
import asyncio
import csv
import gzip
import json
import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Awaitable, Callable
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

SMOOTHING = 8
PARTIES = 3
LOOPBACK = "127.0.0.1"

Secret = Any  # one of MPyC's secure arrays
Tree = int | list[Any]  # a class, or [attribute, subtrees]; classes and a split's values are in sorted order


@dataclass(frozen=True)
class Result:
    seconds: float  # wall time, from starting the processes until all have ended
    cpu_seconds: float  # summed over the processes
    decision_nodes: int
    tree: Tree


def train_with_mpyc(header: list[str], rows: list[list[str]], min_rows: int = 0) -> Result:
    """Train on a table whose class is last. A node is a leaf when pure, out of attributes, or below `min_rows`."""
    addresses = [f"-P{LOOPBACK}:{port}" for port in _free_ports()]
    with tempfile.TemporaryDirectory() as folder, ExitStack() as running:
        table, tree_file = Path(folder, "table.csv"), Path(folder, "tree.json")
        with table.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([header, *rows])
        command = [sys.executable, "-P", __file__, str(table), f"--min-rows={min_rows}", f"--party-of={tree_file}"]
        before, start = os.times(), time.perf_counter()
        parties = []
        for index in range(PARTIES):
            party = subprocess.Popen([*command, *addresses, f"-I{index}", "--no-log"], stdout=sys.__stderr__)
            running.callback(party.wait)
            running.callback(party.kill)
            parties.append(party)
        # The others would wait for ever for a party that has failed.
        while (codes := [party.poll() for party in parties]) != [0] * PARTIES:
            if any(codes):
                raise RuntimeError(f"An MPyC party failed. The exit codes are {codes}.")
            time.sleep(0.01)
        seconds, after = time.perf_counter() - start, os.times()
        tree = json.loads(tree_file.read_text())
    cpu = after.children_user + after.children_system - before.children_user - before.children_system
    return Result(seconds, cpu, _decision_nodes(tree), tree)


class Learner:
    """One party's side of ID3. Every party makes the same calls in the same order."""

    def __init__(self, mpc: Any, sizes: list[int], rows: int, min_rows: int) -> None:
        self.mpc = mpc
        self.sizes = sizes  # how many values each attribute has, and then the class
        self.rows = rows
        self.min_rows = min(min_rows, rows + 1)
        self.starts = np.cumsum([0, *(size - 1 for size in sizes)])
        self.count_type = mpc.SecInt((rows + 1).bit_length() + 1)  # all work on rows is in this small field
        # Comparing two scores multiplies both denominators by a score, which is under rows / SMOOTHING.
        denominator = max(((SMOOTHING * rows // size + 2) ** size for size in sizes[:-1]), default=1)
        self.score_type = mpc.SecInt((denominator**2 * (rows // SMOOTHING + 1)).bit_length() + 1)

    async def train(self, one_hot: np.ndarray) -> Tree:
        """`one_hot` has a line for each value of each column but its last, which the others imply."""
        self.table = self.count_type.array(one_hot)
        classes = self._indicators(len(self.sizes) - 1)
        counts = classes.sum(axis=1).reshape(1, -1)
        return (await self._siblings(counts, lambda _: classes, list(range(len(self.sizes) - 1))))[0]

    async def _siblings(self, counts: Secret, members: Callable[[int], Secret], unused: list[int]) -> list[Tree]:
        """The subtrees of nodes with these class counts. `members(i)` marks node i's rows of each class by 0 or 1."""
        mpc = self.mpc
        labels, most = mpc.np_argmax(counts, axis=1, arg_only=False)
        is_leaf = np.ones(len(counts), dtype=bool)
        if unused:
            totals = counts.sum(axis=1)
            others = totals - most.reshape(-1)
            if self.min_rows:
                others = others * (totals >= self.min_rows)
            is_leaf = np.array(await mpc.np_is_zero_public(others), dtype=bool)
        opened = mpc.output(labels * is_leaf.astype(int))
        splits = {at: self._start_split(members(at), counts[at], unused) for at, leaf in enumerate(is_leaf) if not leaf}
        return [await splits[at] if at in splits else int(label) for at, label in enumerate(await opened)]

    def _start_split(self, members: Secret, counts: Secret, unused: list[int]) -> Awaitable[Tree]:
        """Only an MPyC coroutine has its own message numbering, which lets it run beside others."""

        @self.mpc.coroutine
        async def split() -> asyncio.Future:
            tables = self._tables(members, counts, unused)
            best = 0
            if len(unused) > 1:
                scores = _scores(self._widened(tables))
                best = int(await self.mpc.output(self.mpc.np_argmax(scores, key=_Fraction)))
            attribute = unused[best]
            branches = tables[best][np.array([*range(self.sizes[attribute] - 1), -1])]
            indicators = self._indicators(attribute)
            rest = [other for other in unused if other != attribute]
            return [attribute, await self._siblings(branches, lambda value: members * indicators[value], rest)]

        return split()

    def _tables(self, members: Secret, counts: Secret, unused: list[int]) -> Secret:
        """A node's counts by attribute, value and class. Zeros before an attribute's last value even out the sizes."""
        lines = [line for attribute in unused for line in range(self.starts[attribute], self.starts[attribute + 1])]
        products = self.table[np.array(lines, dtype=int)] @ members.T
        sizes = [self.sizes[attribute] for attribute in unused]
        spread = np.zeros((len(unused), max(sizes), len(lines)), dtype=int)
        first = 0
        for at, size in enumerate(sizes):
            spread[at, : size - 1, first : first + size - 1] = np.eye(size - 1)
            spread[at, -1, first : first + size - 1] = -1
            first += size - 1
        is_last = (np.arange(max(sizes)) == max(sizes) - 1).astype(int).reshape(-1, 1)
        return spread @ products + counts.reshape(1, -1) * is_last

    def _widened(self, counts: Secret) -> Secret:
        wide = self.mpc.convert(counts.reshape(-1).tolist(), self.score_type)
        return self.mpc.np_fromlist(wide).reshape(counts.shape)

    def _indicators(self, column: int) -> Secret:
        lines = self.table[self.starts[column] : self.starts[column + 1]]
        return np.vstack((lines, 1 - lines.sum(axis=0)))


def _scores(tables: Secret) -> Secret:
    """For each attribute, the sum over its values of (sum of squared class counts) / size, as a fraction."""
    squares, sizes = (tables * tables).sum(axis=2), SMOOTHING * tables.sum(axis=2) + 1
    denominators = np.prod(sizes, axis=1)
    return np.stack(((squares / sizes).sum(axis=1) * denominators, denominators), axis=1)


@dataclass
class _Fraction:
    """Orders pairs of a numerator and a denominator, for `np_argmax`."""

    pairs: Secret
    size = 2

    def __lt__(self, other: "_Fraction") -> Secret:
        return self.pairs[..., 0] * other.pairs[..., 1] < other.pairs[..., 0] * self.pairs[..., 1]


def _run_party(table: Path, min_rows: int, tree_file: Path) -> None:
    from mpyc.runtime import mpc  # reads this process's command line as it loads

    async def run() -> None:
        loop = asyncio.get_running_loop()
        loop.create_server = partial(loop.create_server, host=LOOPBACK)  # MPyC would listen on every interface
        await mpc.start()
        one_hot, sizes = _one_hot(_read(table)[1:])
        tree = await Learner(mpc, sizes, one_hot.shape[1], min_rows).train(one_hot)
        await mpc.shutdown()
        if mpc.pid == 0:
            tree_file.write_text(json.dumps(tree))

    mpc.run(run())


def _one_hot(rows: list[list[str]]) -> tuple[np.ndarray, list[int]]:
    coded = [np.unique(column, return_inverse=True) for column in zip(*rows, strict=True)]
    lines = [np.arange(len(values) - 1).reshape(-1, 1) == codes for values, codes in coded]
    return np.vstack(lines).astype(int), [len(values) for values, _ in coded]


def _decision_nodes(tree: Tree) -> int:
    return 0 if isinstance(tree, int) else 1 + sum(map(_decision_nodes, tree[1]))


def _free_ports() -> list[int]:
    with ExitStack() as held:
        return [held.enter_context(socket.create_server((LOOPBACK, 0))).getsockname()[1] for _ in range(PARTIES)]


def _read(table: Path) -> list[list[str]]:
    with (gzip.open if table.suffix == ".gz" else open)(table, "rt", newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


def main() -> None:
    parser = argparse.ArgumentParser(description="Time MPyC's training on the rows with index % 5 != 4.")
    parser.add_argument("table", type=Path, help="a CSV file, or a gzipped one, with a header and the class last")
    parser.add_argument("--min-rows", type=int, default=0, metavar="N", help="nodes with fewer rows are leaves")
    parser.add_argument("--party-of", type=Path, help=argparse.SUPPRESS)
    options, _ = parser.parse_known_args()
    if options.party_of:
        _run_party(options.table, options.min_rows, options.party_of)
        return
    parser.parse_args()  # only a party takes MPyC's own options
    header, *rows = _read(options.table)
    result = train_with_mpyc(header, [row for index, row in enumerate(rows) if index % 5 != 4], options.min_rows)
    print(f"{result.decision_nodes} decision nodes in {result.seconds:.1f} s ({result.cpu_seconds:.1f} s of CPU)")


if __name__ == "__main__":
    main()
