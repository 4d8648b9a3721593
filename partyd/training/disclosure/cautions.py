"""Warnings of terms that give away more than an operator may expect."""

from partyd.grid.grid_file import Grid
from partyd.table import Column, Table
from partyd.terms.learners import learner_of
from partyd.wire.pb.session_pb2 import Terms

FEW_ROWS = 10


def warnings(grid: Grid, terms: Terms) -> list[str]:
    found = []
    if learner_of(terms) == "boost":
        found.append(
            "A boosted tree's leaf has no least size, and `policy.min_rows` does not apply. A score can so rest on "
            "a few people. A larger --l2 shrinks small leaves, and `policy.max_depth` makes them rarer."
        )
        if grid.columns == 1:
            found.append("With one column, every party gets the leaves. A small one can give away your rows' labels.")
    elif terms.min_rows < FEW_ROWS:
        found.append(
            f"Tiny leaves describe individuals: this session splits nodes of under {FEW_ROWS} rows, and the tree can "
            "give away those people's values and labels. Ask for a larger --min-rows, and set `policy.min_rows`."
        )
    if grid.layers == 2:
        found.append("With two layers, a pooled value that one layer lacks is known to be the other's.")
    if terms.sum_parts > 1 and grid.layers < 4:
        found.append(f"--sum-parts gives little or no protection here: a column's ring of {grid.layers} is too small.")
    return found


def table_warnings(grid: Grid, terms: Terms, table: Table) -> list[str]:
    """The other layers' row counts are not known before training, so this goes by the party's own."""
    rows = len(table.ids)
    if rows >= FEW_ROWS * terms.bins:
        return []
    if not (binned := [column.name for column in table.attributes if _may_be_binned(column, terms)]):
        return []
    seen_by = "this column's other parties see" if grid.layers > 1 else "an exported model shows"
    return [
        f"Thin bins: --bins {terms.bins} leaves under {FEW_ROWS} of this party's {rows:,} rows for each bin of "
        f"{', '.join(binned[:3])}{' and more' if binned[3:] else ''}. Each edge is some row's exact number, and "
        f"{seen_by} the edges. Ask for fewer bins or fix `data.edges`, and set `policy.max_bins` and "
        "`policy.min_bin_rows`."
    ]


def _may_be_binned(column: Column, terms: Terms) -> bool:
    profile = column.profile()
    if profile.edges is not None or profile.kind == "nominal" or not (profile.numbers or profile.dates):
        return False
    return profile.many or profile.kind is not None or learner_of(terms) == "boost"
