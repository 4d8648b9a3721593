"""Roughly what boosting costs. The constants are from the benchmarks."""

from partyd.training.forecast import Job
from partyd.training.roles import judges_of

_GAIN_COSTS = {2: (1e-4, 12e3), 3: (6e-6, 1.2e3)}  # by the number of judges: seconds and bytes for a test at a node


def costs(job: Job) -> tuple[float, float]:
    margins, leaves = job.classes if job.classes > 2 else 1, 2**job.terms.max_depth
    gains, margin_rows = leaves * margins * job.values, job.rows * margins
    gain_seconds, gain_size = _GAIN_COSTS[len(judges_of(job.grid, job.terms))]
    in_trios = job.grid.columns > 1
    row_seconds = 2e-6 + leaves * job.values * 1e-9 if in_trios else job.attributes * job.terms.max_depth * 1e-8
    seconds = gains * gain_seconds + margin_rows * row_seconds + 0.02 * job.terms.max_depth
    size = gains * gain_size + margin_rows * (250 + 14 * leaves) * in_trios
    return job.terms.trees * seconds, job.terms.trees * size
