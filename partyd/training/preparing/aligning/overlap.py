"""A group of parties finds the people whom all of them hold. It is a layer, or two parties of one."""

import logging
from dataclasses import dataclass
from functools import partial

from partyd.base.errors import DataError
from partyd.crypto.arrays import Array
from partyd.protocols.context import Context
from partyd.protocols.sets.intersection import TooFewInCommon, all_equal, held_by_all
from partyd.protocols.sets.oprf.intersection import matcher_of, quickly_held_by_all
from partyd.table import Table, limits, mangled_ids
from partyd.training.prepared import LocalOptions
from partyd.training.preparing.aligning.earlier import EarlierAlignments
from partyd.training.preparing.aligning.ordering import OwnIds
from partyd.wire.pb.peer_pb2 import Announcement

log = logging.getLogger(__name__)

MANY_IDS = 10_000  # in the largest table: from here on, the curve takes seconds


@dataclass
class _Plan:
    """What a group's parties tell one another before any ID is compared. With an older one, each knows only its own."""

    sizes: dict[str, int]
    least: int  # the highest `min_overlap_rows`
    older: list[str]
    unwilling: list[str]  # those whose policy does not allow quick alignment

    @property
    def quick(self) -> bool:
        return not self.older and not self.unwilling


@dataclass(repr=False)
class Overlap:
    rows: Array  # this party's rows of the people whom the whole group holds, ordered by ID
    sizes: dict[str, int]  # each party's number of IDs


@dataclass(repr=False)
class Aligner:
    """One party's side of aligning, with its layer or with one other party."""

    table: Table
    own: OwnIds
    local: LocalOptions
    earlier: EarlierAlignments | None  # if this session may keep and reuse results

    async def overlap(self, ctx: Context, group: list[str]) -> Overlap:
        """Equal sets cost no public-key work per row, and nor do sets that the group has aligned before."""
        plan = await _agree(ctx.at("least"), group, self.table, self.local)
        if len(set(plan.sizes.values())) == 1:
            ordered = await self.own.ordered()
            if await all_equal(ctx.at("equal"), group, ordered.fingerprint):
                log.info(f"aligned by one equality test: the sets of IDs at {', '.join(group)} are equal")
                return Overlap(ordered.rows, plan.sizes)
        if not self.earlier:
            return Overlap(await self.own.order_of(await self._intersect(ctx, group, plan)), plan.sizes)

        ordered = await self.own.ordered()
        name, is_common = await self.earlier.recall(ctx.at("earlier"), group, ordered)
        if is_common is None:
            is_common = (await self._intersect(ctx, group, plan))[ordered.rows]
        else:
            self._accept(group, plan, int(is_common.sum()), min(plan.sizes.values()))
            self.local.tell(f"reusing an earlier alignment of {', '.join(group)}, whose IDs are all as they were")
        await self.earlier.keep(group, name, ordered, is_common)
        return Overlap(ordered.rows[is_common], plan.sizes)

    async def _intersect(self, ctx: Context, group: list[str], plan: _Plan) -> Array:
        """Mark the common IDs. An overlap under the least is told to nobody, though a matcher finds it for itself."""
        ctx, ids, least, older = ctx.at("intersect"), self.table.ids, plan.least, plan.older
        _tell_protocol(plan, self.local)
        if least and older and ctx.me != group[0]:
            # Without decoys, the first party counts the overlap and announces it.
            self.local.tell(
                f"with the older release at {', '.join(older)}, the layer learns the size of an overlap even if "
                "`policy.min_overlap_rows` then refuses it"
            )
        accept = partial(self._accept, group, plan)
        try:
            if plan.quick:
                return await quickly_held_by_all(ctx, plan.sizes, ids, accept, least=least)
            return await held_by_all(ctx, group, ids, accept, least=least, use_decoys=least > 0 and not older)
        except TooFewInCommon:
            raise _under_least(least, group, self.table) from None

    def _accept(self, group: list[str], plan: _Plan, common: int, smallest: int) -> None:
        if common < plan.least:
            raise _under_least(plan.least, group, self.table)
        if self.local.min_overlap and common < max(self.local.min_overlap * smallest, 1):
            raise _small_overlap(f"Only {common:,}", "min_overlap", group, self.table)


async def _agree(ctx: Context, group: list[str], table: Table, local: LocalOptions) -> _Plan:
    """Every table must reach the group's highest `min_overlap_rows`."""
    own = [len(table.ids), min(local.min_overlap_rows, limits.MAX_ROWS + 1), int(local.quick_alignment)]
    told = {ctx.me: own}
    if not (older := local.older(group)):
        await ctx.announce(group, own)
        told = {party: await ctx.hear(party, len(own)) for party in group}
    for party, (rows, _, allows) in told.items():
        if rows > limits.MAX_ROWS or allows > 1:
            raise ctx.malformed(party, Announcement)
    sizes = {party: rows for party, (rows, _, _) in told.items()}
    minimums = {party: minimum for party, (_, minimum, _) in told.items()}
    strictest = max(minimums, key=minimums.__getitem__)
    least = minimums[strictest]
    if small := [party for party, rows in sizes.items() if rows < least]:
        cause = f"the table of {small[0]} has fewer rows than `policy.min_overlap_rows` of {strictest} asks for"
        raise DataError(
            f"No ID was matched: {cause}, which is {least:,}. Use a larger table, or lower that setting.", public=cause
        )
    return _Plan(sizes, least, older, [party for party, (_, _, allows) in told.items() if not allows])


def _tell_protocol(plan: _Plan, local: LocalOptions) -> None:
    if plan.quick:
        local.tell(f"aligning by the quick protocol, in which {matcher_of(plan.sizes)} learns the common IDs first")
        return
    log.info("aligning on the curve")
    if max(plan.sizes.values()) < MANY_IDS:
        return
    needs = []
    if plan.older:
        needs.append(f"an upgrade at {', '.join(plan.older)}")
    if plan.unwilling:
        needs.append(f"`policy.quick_alignment: true` at {', '.join(plan.unwilling)}")
    local.tell(
        f"aligning on the curve. Quick alignment takes under a tenth of the time, and needs {' and '.join(needs)}. "
        "Every party of the layer must allow it: one party then learns the common IDs even if their number is refused"
    )


def _under_least(least: int, group: list[str], table: Table) -> DataError:
    return _small_overlap(f"Fewer than {least:,}", "min_overlap_rows", group, table)


def _small_overlap(how_many: str, setting: str, group: list[str], table: Table) -> DataError:
    hint = mangled_ids(table.ids) or (
        "Check that all export the same ID column as text: spreadsheets strip leading zeros, "
        "add `.0`, and turn long IDs into 1.23457E+18."
    )
    return DataError(
        f"{how_many} of the {len(table.ids):,} IDs in {table.path} are held by all of {', '.join(group)}. "
        f"{hint} If so small an overlap is right, lower `policy.{setting}` where it is set.",
        public="too few of its IDs match those of its layer; one party's IDs may be mangled, as by a spreadsheet",
    )
