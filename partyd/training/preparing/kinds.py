"""A column settles whether each attribute is binned or nominal, and refuses to send out numbers by accident.

A nominal attribute's values go to the whole column. Once some layer has many numbers or dates in it, only a party's
own `data.kinds` lets its numbers go that way.
"""

import asyncio
from typing import NoReturn

import numpy as np

from partyd.base.errors import DataError
from partyd.protocols.context import Context
from partyd.protocols.sums.tally import Tally
from partyd.table import Column, Kind
from partyd.table.faults import Fault, quoted
from partyd.table.nominal import odd_cells
from partyd.table.readings import FEW, SCALES
from partyd.training.prepared import LocalOptions, Needs
from partyd.training.preparing.attributes import Matched

_OR_AS_CODES = "If they are codes that the other layers may see, make it nominal in every layer's `data.kinds`."


async def agree_kinds(
    ctx: Context, tally: Tally, attributes: list[Matched], local: LocalOptions, needs: Needs
) -> list[Kind]:
    """An attribute is binned if every layer's cells are numbers, or dates, and some layer has enough of them."""
    flags = await asyncio.to_thread(lambda: [_flags(attribute) for attribute in attributes])
    no_numbers, no_dates, many = (await tally.any(ctx, np.array(flags, bool).reshape(-1, 3))).T
    enough = many
    if needs.bins_any_numbers:
        has_some = [one.kind is None and one.column.has_scaled() for one in attributes]
        could_be_binned = ~(no_numbers & no_dates)
        enough = await tally.any(ctx.at("any-numbers"), np.array(has_some, bool) & could_be_binned)

    kinds: list[Kind] = []
    for n, attribute in enumerate(attributes):
        if attribute.kind:
            kinds.append(attribute.kind)
        elif enough[n] and not no_numbers[n]:
            kinds.append("number")
        elif enough[n] and not no_dates[n]:
            kinds.append("date")
        else:
            kinds.append("nominal")

    if len(tally.group) > 1:
        exposed = [one for n, one in enumerate(attributes) if kinds[n] == "nominal" and many[n]]
        if mixed := [one for one in exposed if one.kind is None]:
            await _refuse_mixed(ctx.at("refusal"), tally.group, mixed, local)
        for attribute in exposed:
            _check_consent(attribute)
    return kinds


def _flags(attribute: Matched) -> tuple[bool, bool, bool]:
    """Whether this layer's cells are not all numbers, are not all dates, and hold many of either."""
    if attribute.kind in SCALES:
        return False, False, False
    profile = attribute.profile
    many = profile.many or attribute.column.has_scaled(over=FEW)
    if attribute.kind == "nominal":
        return False, False, many
    return not profile.numbers, not profile.dates, many


def _check_consent(attribute: Matched) -> None:
    """Some party's config has made an attribute with many numbers nominal."""
    column = attribute.column
    if attribute.profile.kind is None and column.has_scaled():
        message = (
            f"another layer's `data.kinds` makes {quoted(column.name)} nominal, which would send it this party's "
            f"exact numbers or dates. Have that entry removed. {_OR_AS_CODES}"
        )
        raise Fault(column.path, None, message, "has numbers that only another layer's `data.kinds` makes nominal")


async def _refuse_mixed(ctx: Context, group: list[str], mixed: list[Matched], local: LocalOptions) -> NoReturn:
    """The first failure ends the attempt everywhere, so it is left to a party that has a cell to mend."""
    broken = [one for one in mixed if not one.profile.numbers and not one.profile.dates]
    faults = [_odd_cells(one.column) for one in broken] or [_disagreement(one) for one in mixed]
    for fault in faults[:10]:
        local.tell(str(fault))
    if not local.older(group):
        await ctx.announce(group, [1 if broken else 0])
        culprits = [party for party in group if await ctx.hear(party, 1) == [1]]
        if culprits and not broken:
            await ctx.at("wait").hear(culprits[0])  # it fails instead of sending
    raise faults[0]


def _odd_cells(column: Column) -> DataError:
    kind = max(SCALES, key=column.count)
    odd = odd_cells(column, kind)
    more = f", and nor are {len(odd) - 1:,} other texts" if len(odd) > 1 else ""
    what = f"a {kind}" if column.count(kind) else "a number or a date"
    message = (
        f"{quoted(column.texts[odd[0]])} in {quoted(column.name)} is not {what}{more}. The attribute cannot be binned, "
        "and its exact numbers or dates would go to the other layers. Correct such cells, or list them in "
        f"`data.missing`. {_OR_AS_CODES}"
    )
    return Fault(column.path, column.line(odd[0]), message, "has text among an attribute's numbers or dates")


def _disagreement(attribute: Matched) -> DataError:
    """This layer's cells could be binned, but not together with the others'."""
    column = attribute.column
    kind: Kind = "number" if attribute.profile.numbers else "date"
    own_cells = np.flatnonzero(~np.isnan(column.readings(kind).low)).tolist()
    line = min(map(column.line, own_cells), default=None)
    message = (
        f"{quoted(column.name)} reads as {kind}s here, but not in every layer. It cannot be binned, and its exact "
        "numbers or dates would go to the other layers. Export it alike everywhere: a spreadsheet may write a date as "
        f"a serial number. {_OR_AS_CODES}"
    )
    return Fault(column.path, line, message, "and another layer's disagree on whether an attribute is numbers or dates")
