"""Shares of the kept trees' gain, in whole hundredths: each attribute's to its column, and each column's to everyone.

Each column gives the judges, as shares, which of its levels test the same attribute. They learn neither that nor a
gain. A column has as many slots as it has attributes or levels, so their number tells nothing of those that are used.
"""

import numpy as np

from partyd.crypto.arrays import Array
from partyd.engines.judges import Judges
from partyd.engines.seating import Seating
from partyd.engines.secret import Secret
from partyd.grid.grid_file import Grid
from partyd.learners.boosting.model import Importance, Level, Test, Tree
from partyd.protocols.context import Context

_WORD_BITS = 62
_QUOTIENT_BITS = 7  # enough for 100
_MARKS_AT_ONCE = 1 << 17


async def open_importance(
    ctx: Context, seating: Seating, grid: Grid, attributes: list[int], tests: list[Test], trees: list[Tree]
) -> Importance:
    """`attributes` has each column's number of them, and `tests` are this member's column's."""
    judges, levels = seating.judges, [level for tree in trees for level in tree.levels]
    gains = await _gains(ctx.at("gains"), judges, trees)
    owners = np.array([level.owner for level in levels])
    used, slots = np.unique(_attributes_of(levels, tests), return_inverse=True)

    sums = [Secret.stack([gains[owners == column].sum(axis=0) for column in range(1, grid.columns + 1)])]
    for column, count in enumerate(attributes, 1):
        theirs, step = gains[owners == column], ctx.at(f"column-{column}")
        sums.append(await _by_slot(step, seating, grid.at(column, 1), theirs, min(count, len(theirs)), slots))
    hundredths = await _hundredths(ctx.at("divide"), judges, Secret.concatenate(sums), gains[None].sum(axis=1))

    columns = await judges.open_to(ctx.at("open"), hundredths[: grid.columns], grid.members)
    assert columns is not None
    own, ends = np.zeros(0), np.cumsum([len(some) for some in sums])
    for column, count in enumerate(attributes, 1):
        theirs = hundredths[ends[column - 1] : ends[column]]
        opened = await judges.open_to(ctx.at(f"open-{column}"), theirs, grid.column(column)) if len(theirs) else None
        if ctx.me in grid.column(column):
            own = np.zeros(count)
            own[used] = [] if opened is None else opened[: len(used)]
    return Importance(attributes=(own / 100).tolist(), columns=(columns / 100).tolist())


def _attributes_of(levels: list[Level], tests: list[Test]) -> Array:
    return np.array([tests[level.test].attribute for level in levels if level.test is not None], np.intp)


async def _gains(ctx: Context, judges: Judges, trees: list[Tree]) -> Secret:
    """Of every level, with so few bits that dividing their sums has room."""
    words = np.frombuffer(b"".join(tree.explaining.gains for tree in trees if tree.explaining), "<u8")
    gains = judges.hold(words, 64, 0)
    excess = judges.ranges.gain_bits + len(gains).bit_length() + _QUOTIENT_BITS + 1 - _WORD_BITS
    return (await judges.floor(ctx, gains, -excess)).read_at(0) if excess > 0 else gains


async def _by_slot(ctx: Context, seating: Seating, owner: str, gains: Secret, count: int, slots: Array) -> Secret:
    """At the owner, `slots` has each of these levels' slot."""
    judges, sums, size = seating.judges, [gains[:0]], max(1, _MARKS_AT_ONCE // max(1, len(gains)))
    for start in range(0, count, size):
        step, some = ctx.at(f"from-{start}"), np.arange(start, min(start + size, count))
        marks, held = np.zeros((len(some), len(gains)), np.uint32), None
        if ctx.me == owner:
            marks[:] = some[:, None] == slots
        if engine := seating.layers.get(1):
            held = await engine.input(step.at("marks"), owner, marks, 0)
        pooled = await seating.pool(step.at("pool"), [held], judges.zeros(marks.shape, 32, 0))
        sums.append((await judges.where(step.at("marked"), pooled, Secret.stack([gains] * len(some)))).sum(axis=1))
    return Secret.concatenate(sums)


async def _hundredths(ctx: Context, judges: Judges, parts: Secret, total: Secret) -> Secret:
    """To the nearest, by long division. If nothing gained anything, all are 0."""
    whole = Secret.concatenate([total + total.constant(1)] * len(parts))
    rest, quotient = parts * 200 + whole, parts.constant(0)
    for place in reversed(range(_QUOTIENT_BITS)):
        step, multiple = ctx.at(f"bit-{place}"), whole * (2 << place)
        is_short = await judges.is_negative(step.at("compare"), rest - multiple, _WORD_BITS)
        fits = is_short.constant(1) - is_short
        rest -= await judges.where(step.at("subtract"), fits, multiple)
        quotient += fits * (1 << place)
    return quotient
