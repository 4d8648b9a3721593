"""Warnings of terms that give away more than an operator may expect."""

from partyd.grid.grid_file import Grid
from partyd.table import Column, Table
from partyd.training.prepared import Needs
from partyd.wire.pb.session_pb2 import Terms

FEW_ROWS = 10


def grid_warnings(grid: Grid, terms: Terms) -> list[str]:
    """Those that hold for every learner."""
    found = []
    if grid.layers == 2:
        found.append("With two layers, a pooled value that one layer lacks is known to be the other's.")
    if terms.sum_parts > 1 and grid.layers < 4:
        found.append(f"--sum-parts gives little or no protection here: a column's ring of {grid.layers} is too small.")
    return found


def table_warnings(grid: Grid, terms: Terms, table: Table, needs: Needs) -> list[str]:
    """The other layers' row counts are not known before training, so this goes by the party's own."""
    rows = len(table.ids)
    if rows >= FEW_ROWS * terms.bins:
        return []
    if not (binned := [column.name for column in table.attributes if _may_be_binned(column, needs)]):
        return []
    seen_by = "this column's other parties see" if grid.layers > 1 else "an exported model shows"
    return [
        f"Thin bins: --bins {terms.bins} leaves under {FEW_ROWS} of this party's {rows:,} rows for each bin of "
        f"{', '.join(binned[:3])}{' and more' if binned[3:] else ''}. Each edge is some row's exact number, and "
        f"{seen_by} the edges. Ask for fewer bins or fix `data.edges`, and set `policy.max_bins` and "
        "`policy.min_bin_rows`."
    ]


def _may_be_binned(column: Column, needs: Needs) -> bool:
    profile = column.profile()
    if profile.edges is not None or profile.kind == "nominal" or not (profile.numbers or profile.dates):
        return False
    return profile.many or profile.kind is not None or needs.bins_any_numbers
