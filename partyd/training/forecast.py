"""A rough forecast of a session's work, from sizes alone. It is good to a factor of a few, on fast links.

Each learner gives its own costs. Seconds are of all members' CPU time together.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

from partyd.grid.grid_file import Grid
from partyd.table import Table
from partyd.training.prepared import Census
from partyd.wire.pb.session_pb2 import Forecast, Terms

CURVE_SECONDS = 60e-6  # one scalar multiplication


@dataclass(frozen=True)
class Job:
    grid: Grid
    terms: Terms
    rows: int
    attributes: int
    values: int  # of all attributes together
    classes: int


Costs = Callable[[Job], tuple[float, float]]  # a learner's seconds, and its bytes sent


def of_prepared(costs: Costs, grid: Grid, terms: Terms, census: Census) -> Forecast:
    """For the coordinator, and so rounded."""
    job = Job(grid, terms, census.rows, len(census.sizes), int(census.starts[-1]), census.classes)
    return _rounded(*costs(job))


def of_own_table(costs: Costs, grid: Grid, terms: Terms, table: Table) -> Forecast:
    """Before preparing, on the guess that the other parties' tables are like this one."""
    binned = [column.profile().many for column in table.attributes]
    sizes = [
        terms.bins if is_binned else len(one.texts) for one, is_binned in zip(table.attributes, binned, strict=True)
    ]
    classes = len(table.label.texts) if table.label and terms.task != "regress" else 2
    job = Job(grid, terms, len(table.ids) * grid.layers, len(sizes) * grid.columns, sum(sizes) * grid.columns, classes)
    return _rounded(*costs(job))


def curve_alignment_seconds(grid: Grid, rows: int) -> float:
    """Of one layer, if its parties' IDs differ."""
    return rows * grid.columns * (grid.columns + 2) * CURVE_SECONDS


def _rounded(seconds: float, size: float) -> Forecast:
    """To the nearest power of four."""
    return Forecast(
        seconds=4 ** round(math.log(max(seconds, 1), 4)), megabytes=4 ** round(math.log(max(size / 1e6, 1), 4))
    )
