"""A column finds its attributes' bins, under the highest `policy.min_bin_rows` of its parties."""

import numpy as np

from partyd.base.errors import DataError, OpenError
from partyd.crypto.arrays import Array
from partyd.protocols.context import Context
from partyd.protocols.sums.quantiles import Bins, pooled_bins
from partyd.protocols.sums.refined_bins import refined_bins
from partyd.protocols.sums.tally import Tally
from partyd.protocols.sums.thin_bins import BinGuard, ThinBins
from partyd.table.faults import quoted
from partyd.training.prepared import LocalOptions, Needs
from partyd.training.preparing.attributes import Matched

_REFINING_WIRE_VERSION = 3


async def agree_bins(
    ctx: Context,
    tally: Tally,
    binned: list[tuple[Matched, Array]],
    local: LocalOptions,
    needs: Needs,
    bins: int,
    total_rows: int,
) -> list[Bins]:
    """The bins of each attribute, which comes with this party's numbers."""
    attributes = [attribute for attribute, _ in binned]
    minimums = await _agree_minimums(ctx.at("least"), tally.group, attributes, local, total_rows)

    searched = []
    for n, (attribute, numbers) in enumerate(binned):
        if attribute.edges is None:
            searched.append(n)
        elif minimums[n]:
            counts = np.bincount(np.searchsorted(attribute.edges, numbers), minlength=len(attribute.edges) + 1)
            if await BinGuard(tally, minimums[n], total_rows).any_thin(ctx.at(f"fixed-{n}"), counts):
                raise _thin(
                    attribute, minimums[n], "Have the other layer take wider `data.edges`, or set the same here"
                )

    least = max((minimums[n] for n in searched), default=0)
    refines = needs.refines_edges and min(local.wire_versions.values()) >= _REFINING_WIRE_VERSION
    search = refined_bins if refines else pooled_bins
    try:
        found = await search(ctx, tally, [binned[n][1] for n in searched], bins, total_rows, least)
    except ThinBins as thin:
        mend = "Train with fewer `--bins`, give the attribute `data.edges` in every layer, or list it in `data.ignore`"
        raise _thin(attributes[searched[thin.attribute]], least, mend) from None
    bins_of = dict(zip(searched, found, strict=True))
    return [bins_of.get(n) or Bins(attribute.edges or []) for n, attribute in enumerate(attributes)]


async def _agree_minimums(
    ctx: Context, group: list[str], attributes: list[Matched], local: LocalOptions, total_rows: int
) -> list[int]:
    """The fewest rows that each attribute's bins may hold. A party asks nothing of edges that it has fixed itself."""
    unreachable = total_rows + 1
    own = [0 if one.profile.edges else min(local.min_bin_rows, unreachable) for one in attributes]
    if older := local.older(group):
        if any(own):
            raise OpenError(
                f"{ctx.me} sets `policy.min_bin_rows`, which the older release at {', '.join(older)} cannot "
                "check. Upgrade there, or give each binned attribute `data.edges`."
            )
        return own
    await ctx.announce(group, own)
    told = [await ctx.hear(party, len(own)) for party in group]
    return [min(max(minimums), unreachable) for minimums in zip(*told, strict=True)]


def _thin(attribute: Matched, least: int, mend: str) -> DataError:
    return DataError(
        f"A bin of {quoted(attribute.name)} would hold fewer than {least:,} rows, against `policy.min_bin_rows` of a "
        f"party of this column. {mend}.",
        public="a bin would hold fewer rows than `policy.min_bin_rows` allows in its column; fewer `--bins` may do",
    )
