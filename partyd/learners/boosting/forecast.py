"""Roughly what boosting costs. The constants are from the benchmarks."""

from partyd.training.forecast import Job


def costs(job: Job) -> tuple[float, float]:
    margins, leaves = job.classes if job.classes > 2 else 1, 2**job.terms.max_depth
    scores, margin_rows = leaves * margins * job.values, job.rows * margins
    in_trios = job.grid.columns > 1
    row_seconds = 2e-6 + leaves * job.values * 2e-9 if in_trios else job.attributes * job.terms.max_depth * 1e-8
    seconds = scores * 1e-4 + margin_rows * row_seconds
    size = scores * 12e3 + margin_rows * (250 + 14 * leaves) * in_trios
    return job.terms.trees * seconds, job.terms.trees * size
