"""A rough forecast of a session's work, from sizes alone. It is good to a factor of a few, on fast links.

The constants are from the benchmarks, in seconds of all members' CPU time together.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

from partyd.grid.grid_file import Grid
from partyd.table import Table
from partyd.terms.learners import learner_of
from partyd.terms.session import lacks_trio
from partyd.training.prepared import Census
from partyd.wire.pb.session_pb2 import Forecast, Terms

_CURVE_SECONDS = 60e-6  # one scalar multiplication


@dataclass(frozen=True)
class Job:
    grid: Grid
    terms: Terms
    rows: int
    attributes: int
    values: int  # of all attributes together
    classes: int


def of_prepared(grid: Grid, terms: Terms, census: Census) -> Forecast:
    """For the coordinator, and so rounded."""
    job = Job(grid, terms, census.rows, len(census.sizes), int(census.starts[-1]), census.classes)
    return _rounded(*_COSTS[learner_of(terms)](job))


def of_own_table(grid: Grid, terms: Terms, table: Table) -> Forecast:
    """Before preparing, on the guess that the other parties' tables are like this one."""
    binned = [column.profile().many for column in table.attributes]
    sizes = [
        terms.bins if is_binned else len(one.texts) for one, is_binned in zip(table.attributes, binned, strict=True)
    ]
    classes = len(table.label.texts) if table.label and terms.task != "regress" else 2
    job = Job(grid, terms, len(table.ids) * grid.layers, len(sizes) * grid.columns, sum(sizes) * grid.columns, classes)
    return _rounded(*_COSTS[learner_of(terms)](job))


def curve_alignment_seconds(grid: Grid, rows: int) -> float:
    """Of one layer, if its parties' IDs differ."""
    return rows * grid.columns * (grid.columns + 2) * _CURVE_SECONDS


def _rounded(seconds: float, size: float) -> Forecast:
    """To the nearest power of four."""
    return Forecast(
        seconds=4 ** round(math.log(max(seconds, 1), 4)), megabytes=4 ** round(math.log(max(size / 1e6, 1), 4))
    )


def _boosting(job: Job) -> tuple[float, float]:
    margins, leaves = job.classes if job.classes > 2 else 1, 2**job.terms.max_depth
    scores, margin_rows = leaves * margins * job.values, job.rows * margins
    in_trios = job.grid.columns > 1
    row_seconds = 2e-6 + leaves * job.values * 2e-9 if in_trios else job.attributes * job.terms.max_depth * 1e-8
    seconds = scores * 1e-4 + margin_rows * row_seconds
    size = scores * 12e3 + margin_rows * (250 + 14 * leaves) * in_trios
    return job.terms.trees * seconds, job.terms.trees * size


def _most_splits(job: Job) -> float:
    """On noisy data, where a tree goes on until its terms stop it."""
    terms, branches = job.terms, max(2, job.values / max(1, job.attributes))
    depth = min(terms.max_depth if terms.HasField("max_depth") else job.attributes, job.attributes, 24)
    rows_a_split = max(5, terms.min_rows, 100 * terms.HasField("significance"))
    return min(job.rows / rows_a_split, sum(branches**level for level in range(depth)))


def _id3(job: Job) -> tuple[float, float]:
    grid, cells = job.grid, job.values * (job.classes + 1)
    set_items = job.attributes * job.rows * grid.columns
    if job.terms.protocol == "vertical-merge":
        seconds, size = set_items * grid.columns * _CURVE_SECONDS, set_items * grid.columns * 40.0
    elif job.terms.protocol == "horizontal-merge":
        each = _CURVE_SECONDS if job.terms.cipher == "commutative" else 5e-8
        seconds, size = set_items * grid.layers * each, set_items * grid.layers * 12.0
    elif grid.columns == 1:
        seconds, size = 0.0, 0.0
    elif lacks_trio(grid):
        seconds, size = job.rows * job.values * job.classes * 8e-9, job.rows * job.values * job.classes * 1.5
    else:
        seconds, size = job.rows * job.classes * (1e-7 + job.values * 1e-9), job.rows * job.classes * 13.0
    splits = _most_splits(job)
    return splits * (seconds + cells * 4e-5), splits * (size + cells * 5e3)


_COSTS: dict[str, Callable[[Job], tuple[float, float]]] = {"id3": _id3, "boost": _boosting}
