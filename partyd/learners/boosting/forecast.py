"""Roughly what boosting costs. The constants are from the benchmarks."""

from partyd.training.forecast import Job
from partyd.training.roles import judges_of, pairs_of

_GAIN_COSTS = {2: (1e-4, 12e3), 3: (6e-6, 1.2e3)}  # by the number of judges: seconds and bytes for a test at a node
_HINT_COSTS = 4e-5, 12e3  # for the same, in each layer that a pair holds
_PAIR_ROW_COSTS = 8e-6, 750  # and for a row's margin there, beyond what a trio sends


def costs(job: Job) -> tuple[float, float]:
    margins, leaves = job.classes if job.classes > 2 else 1, 2**job.terms.max_depth
    gains, margin_rows = leaves * margins * job.values, job.rows * margins
    gain_seconds, gain_size = _GAIN_COSTS[len(judges_of(job.grid, job.terms))]
    in_trios = job.grid.columns > 1
    row_seconds = 2e-6 + leaves * job.values * 1e-9 if in_trios else job.attributes * job.terms.max_depth * 1e-8
    seconds = gains * gain_seconds + margin_rows * row_seconds + 0.02 * job.terms.max_depth
    size = gains * gain_size + margin_rows * (250 + 14 * leaves) * in_trios
    if pairs := len(pairs_of(job.grid, job.terms)):
        seconds += pairs * gains * _HINT_COSTS[0] + margin_rows * (_PAIR_ROW_COSTS[0] - row_seconds + leaves * 1e-7)
        size += pairs * gains * _HINT_COSTS[1] + margin_rows * _PAIR_ROW_COSTS[1]
    return job.terms.trees * seconds, job.terms.trees * size
