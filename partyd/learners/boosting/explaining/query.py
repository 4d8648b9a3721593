"""Explaining scores, in one layer. Only the asker gets anything, and only what the question `opens`.

Keys are fresh for each query. Two of the holders together could open the outcomes and every contribution.
"""

from dataclasses import dataclass

import numpy as np

from partyd.base.errors import OpenError
from partyd.base.tasks import both, in_order
from partyd.crypto.arrays import Array, Words
from partyd.engines.choice import KeptOts, for_query
from partyd.learners.boosting.explaining.opening import Opener
from partyd.learners.boosting.explaining.ranking import HEAT, PLACES
from partyd.learners.boosting.explaining.slots import KEY_WORDS, SEALED_BYTES, Counts, OwnSlots, Reader, Reason
from partyd.learners.boosting.explaining.sums import BLOCK_WORDS, Sums, level_owners, tree_words
from partyd.learners.boosting.model import MARGIN_BITS, BoostedView
from partyd.learners.boosting.scoring import Facts, Question, givers, participants
from partyd.protocols.context import Context
from partyd.table.cells.sameness import value_key
from partyd.table.faults import listed, quoted
from partyd.wire.pb.peer_pb2 import Announcement, Wording

_BLOCKS_AT_ONCE = 2
_MOST_RECORDS = 512  # in a block
_USUAL_SLOTS = 64


@dataclass(repr=False)
class Explained:
    """At the asker. Amounts run over records, in units of the scale, and are None unless they were opened."""

    toward: str  # empty for a number
    base: Array | None = None
    attributes: dict[str, Array] | None = None  # those of its own that the model uses
    columns: dict[int, Array] | None = None  # each other column's total
    reasons: list[list[Reason]] | None = None


def class_meant(classes: list[str], toward: str) -> str:
    """By default the later class, whose log-odds the margin is."""
    if toward and not classes:
        raise OpenError("The model predicts a number, so there is no class to explain toward. Leave --toward out.")
    alike = [name for name in classes if not toward or value_key(name, True) == value_key(toward, True)]
    if classes and not alike:
        raise OpenError(f"--toward {quoted(toward)} is not a class of the model. Use one of {listed(classes)}.")
    return toward if toward in alike else alike[-1] if alike else ""


def working_bytes(model: BoostedView, size: int) -> int:
    """About the most that a query about this many records takes at one member."""
    levels, slots = len(model.trees) * model.depth, max(_USUAL_SLOTS, 2 * len(model.used_attributes))
    for_record = len(model.trees) * tree_words(model.depth, slots) + HEAT * slots
    under_way = min(size * for_record, _BLOCKS_AT_ONCE * BLOCK_WORDS)
    return 40 * under_way + 48 * (levels << model.depth) + 16 * slots * (levels + size)


async def explain(
    ctx: Context,
    model: BoostedView,
    question: Question,
    facts: Facts | None,
    reasons: dict[str, str],
    kept: KeptOts | None = None,
) -> Explained | None:
    """Givers pass facts, and their `data.reasons`."""
    layer, asker = question.layer, question.asker
    # So that a party's messages are of no use to members that were told to open something else.
    ctx = ctx.at(f"{'-'.join(question.opens)}-at-{question.step}")
    owners = sorted(set(level_owners(model, layer)), key=model.grid[layer - 1].index)
    own = OwnSlots.of(model, reasons, question.opens, is_asker=ctx.me == asker) if ctx.me in owners else None
    giving = list(dict.fromkeys([*givers(model, layer), asker]))
    engine, (counts, worded) = await both(
        for_query(ctx, model.holders(layer), giving, {} if kept is None else kept),
        _introduce(ctx.at("slots"), model, question, owners, own),
    )
    classes = list(worded[model.grid[layer - 1][-1]].classes) if worded else []
    toward = class_meant(classes, question.toward) if worded else ""
    is_turned = bool(classes) and toward == classes[0]

    stored = None
    if engine.holds_shares:
        saved = [tree.explaining.saved_for(layer) for tree in model.trees if tree.explaining]
        stored = engine.load(saved, MARGIN_BITS)
    tables = None if stored is None else stored[:, :-1].reshape(len(stored), -1, model.depth)
    opener = Opener(Sums(model, layer, engine, tables, counts, own, facts), question)
    await opener.take_inputs(ctx.at("inputs"), None if stored is None else stored[:, -1], is_turned)

    words = np.zeros((opener.amounts + opener.key_words, question.size), np.uint32)

    async def fill(block: range) -> None:
        if (opened := await opener.open_block(ctx.at(f"from-{block.start}"), block)) is not None:
            words[:, block.start : block.stop] = opened

    slots = sum(count.reasons for count in counts.values())
    size = max(1, min(_MOST_RECORDS, BLOCK_WORDS // max(opener.sums.tree_words, 4 * HEAT * slots)))
    blocks = (range(start, min(start + size, question.size)) for start in range(0, question.size, size))
    await in_order(blocks, fill, _BLOCKS_AT_ONCE)
    return _read(opener, words, worded, toward, is_turned) if ctx.me == asker else None


async def _introduce(
    ctx: Context, model: BoostedView, question: Question, owners: list[str], own: OwnSlots | None
) -> tuple[dict[str, Counts], dict[str, Wording]]:
    """Everyone hears each owner's numbers of slots. The asker also gets the sealed texts, and the classes."""
    asker, giving, levels = question.asker, givers(model, question.layer), level_owners(model, question.layer)
    if own:
        await ctx.announce([party for party in participants(model, question) if party != ctx.me], own.counts)
    if ctx.me in giving and ctx.me != asker:
        await ctx.send(asker, Wording(sealed_reasons=own.sealed() if own else [], classes=model.classes))

    counts = {one: own.counts if own and one == ctx.me else Counts(*await ctx.hear(one, 2)) for one in owners}
    for owner, count in counts.items():
        is_due = owner == asker and "contributions" in question.opens, "reasons" in question.opens
        if max(count) > levels.count(owner) or tuple(map(bool, count)) != is_due:
            raise ctx.malformed(owner, Announcement)
    if ctx.me != asker:
        return counts, {}
    worded = {party: await ctx.receive(party, Wording) for party in giving if party != asker}
    for party, told in worded.items():
        if any(len(one) != SEALED_BYTES for one in told.sealed_reasons) or len(told.classes) not in (0, 2):
            raise ctx.malformed(party, Wording)
    return counts, {**worded, asker: Wording(classes=model.classes)}


def _read(opener: Opener, words: Words, worded: dict[str, Wording], toward: str, is_turned: bool) -> Explained:
    question, own, explained = opener.question, opener.sums.own, Explained(toward)
    columns = {party: column for column, party in enumerate(opener.sums.model.grid[question.layer - 1], 1)}
    if opener.amounts:
        explained.base, *amounts = words[: opener.amounts].view(np.int32) * (-1 if is_turned else 1) * question.step
        totals, nothing = dict(zip(opener.others, amounts, strict=False)), np.zeros(question.size)
        explained.columns = {at: totals.get(party, nothing) for party, at in columns.items() if party != question.asker}
        explained.attributes = dict(zip(own.names if own else [], amounts[len(totals) :], strict=False))
    if opener.key_words:
        sealed = {columns[party]: list(told.sealed_reasons) for party, told in worded.items()}
        reader = Reader(columns[question.asker], own, sealed)
        keys = words[opener.amounts :].reshape(KEY_WORDS, PLACES, -1).T
        explained.reasons = [[found for key in four if (found := reader.read(key.tobytes()))] for four in keys]
    return explained
