"""Warnings of terms that give away more than an operator may expect."""

from partyd.grid.grid_file import Grid
from partyd.table import Column, Table
from partyd.table.faults import listed, quoted
from partyd.training.prepared import Census, Needs
from partyd.wire.pb.session_pb2 import Terms

FEW_ROWS = 10
_MANY_VALUES = 20
_SINGLES_OUT = "A model can single out those people, and its answers can give away their labels."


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
    return _own_many_values(table, needs) + _thin_bins(grid, terms, table, needs)


def _is_crowded(values: int, rows: int) -> bool:
    return values >= _MANY_VALUES and rows < FEW_ROWS * values


def _own_many_values(table: Table, needs: Needs) -> list[str]:
    rows = len(table.ids)
    counts = {one.name: len(one.texts) for one in table.attributes if _is_crowded(len(one.texts), rows)}
    names = [one.name for one in table.attributes if one.name in counts and _stays_nominal(one, needs)]
    if not names:
        return []
    name = max(names, key=counts.__getitem__)
    others = f" So have {listed([one for one in names if one != name])}." if names[1:] else ""
    return [
        f"Values for a large share of the rows: {quoted(name)} has {counts[name]:,} in {rows:,} rows.{others} "
        f"{_SINGLES_OUT} Group the values, or list the field in `data.ignore`."
    ]


def _stays_nominal(column: Column, needs: Needs) -> bool:
    return column.profile().edges is None and not _may_be_binned(column, needs)


def others_many_values(terms: Terms, census: Census, own_column: int) -> list[str]:
    """From the public sizes, once they are known. An attribute that is binned has no more than its bins and a gap."""
    most = {column: max(sizes, default=0) for column, sizes in enumerate(census.column_sizes, 1)}
    return [
        f"column {column} brings an attribute with {size:,} values for {census.rows:,} rows, a large share. "
        f"{_SINGLES_OUT} `policy.max_other_tests` refuses such a session"
        for column, size in most.items()
        if column != own_column and size > terms.bins + 1 and _is_crowded(size, census.rows)
    ]


def _thin_bins(grid: Grid, terms: Terms, table: Table, needs: Needs) -> list[str]:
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
