"""Roughly what ID3 costs. The constants are from the benchmarks."""

from partyd.terms.protocols import lacks_trio
from partyd.training.forecast import CURVE_SECONDS, Job


def costs(job: Job) -> tuple[float, float]:
    grid, cells = job.grid, job.values * (job.classes + 1)
    set_items = job.attributes * job.rows * grid.columns
    if job.terms.protocol == "vertical-merge":
        seconds, size = set_items * grid.columns * CURVE_SECONDS, set_items * grid.columns * 40.0
    elif job.terms.protocol == "horizontal-merge":
        each = CURVE_SECONDS if job.terms.cipher == "commutative" else 5e-8
        seconds, size = set_items * grid.layers * each, set_items * grid.layers * 12.0
    elif grid.columns == 1:
        seconds, size = 0.0, 0.0
    elif lacks_trio(grid):
        seconds, size = job.rows * job.values * job.classes * 8e-9, job.rows * job.values * job.classes * 1.5
    else:
        seconds, size = job.rows * job.classes * (1e-7 + job.values * 1e-9), job.rows * job.classes * 13.0
    splits = _most_splits(job)
    return splits * (seconds + cells * 4e-5), splits * (size + cells * 5e3)


def _most_splits(job: Job) -> float:
    """On noisy data, where a tree goes on until its terms stop it."""
    terms, branches = job.terms, max(2, job.values / max(1, job.attributes))
    depth = min(terms.max_depth if terms.HasField("max_depth") else job.attributes, job.attributes, 24)
    rows_a_split = max(5, terms.min_rows, terms.min_leaf_rows, 100 * terms.HasField("significance"))
    return min(job.rows / rows_a_split, sum(branches**level for level in range(depth)))
