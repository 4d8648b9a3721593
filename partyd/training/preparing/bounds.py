"""The bounds of a member's policy that the terms alone cannot settle, since they are about the others' tables."""

from partyd.base.errors import Denied, GridError
from partyd.grid.grid_file import Grid
from partyd.protocols.context import Context
from partyd.table import Table
from partyd.table.row_notes import row_weights
from partyd.training.prepared import Prepared
from partyd.wire.pb.session_pb2 import Terms

_SLACK = 1 + 1e-9  # so that 0.3 over 3 reaches 0.1


async def check_weighted_l2(ctx: Context, grid: Grid, terms: Terms, table: Table | None, least: float | None) -> None:
    """Each member tells the class parties its `policy.min_l2`, and each answers whether its weights keep to that.

    The answer is about the whole table, so it does not show whom the layer holds. It is the class party's own word.
    """
    if not terms.weighted:
        return
    asking, answering, class_column = ctx.at("ask"), ctx.at("answer"), grid.column(grid.columns)
    await asking.announce_real(class_column, least or 0)
    if table and ctx.me in class_column:
        greatest = float(row_weights(table.notes["weight"], table.ids).max(initial=0))
        for member in grid.members:
            await answering.announce([member], [int(await asking.hear_real(member) * greatest > terms.l2 * _SLACK)])
    if any([(await answering.hear(party, 1))[0] for party in class_column]):
        raise Denied(
            f"Its `policy.min_l2` needs --l2 to be at least {least:g} times the greatest weight. "
            "Raise --l2, or have the largest weights in `data.weight` lowered."
        )


def check_other_columns(prepared: Prepared, counts: list[int], what: str) -> None:
    """`counts` has each column's tests or values. The coordinator may not hear them."""
    if (most := prepared.local.max_other_tests) is None:
        return
    for column, count in enumerate(counts, 1):
        if count > most and column != prepared.seat.column:
            mend = "Lower --bins, or have that column list attributes under `data.ignore`"
            raise GridError(
                f"Column {column} brings {count:,} {what}, and `policy.max_other_tests` allows {most:,}. {mend}.",
                public=f"column {column} brings more {what} than its `policy.max_other_tests` of {most:,}. {mend}",
            )
