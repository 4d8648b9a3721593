"""`sealed` on a 3x3 grid with up to a million rows, beside scikit-learn on the pooled table."""

import argparse

from sklearn.tree import DecisionTreeClassifier

from benchmarks.generated import as_text, generate
from benchmarks.harness import grid_of, print_table, timed
from tests.support.reference import plain_id3

ATTRIBUTES, VALUES, DEPTH = 12, 4, 4


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", nargs="+", type=int, default=[100_000, 1_000_000])
    table = [["rows", "s", "times the first", "splits", "MB sent", "peak MB", "scikit-learn s", "ratio"]]
    times = []
    for count in parser.parse_args().rows:
        header, cells = generate(count, ATTRIBUTES, VALUES)
        rows = as_text(cells)
        with grid_of(header, rows, 3, 3) as grid:
            run = grid.train("--protocol", "sealed", "--max-depth", str(DEPTH), repeats=3)
            peak = max(grid.memory().values())
            grid.check(run, plain_id3(header, rows, max_depth=DEPTH))
        # Two binary splits make as many leaves as one split on four values.
        learner = DecisionTreeClassifier(criterion="entropy", max_depth=2 * DEPTH)
        plain, _ = timed(lambda: learner.fit(cells[:, :-1], cells[:, -1]))  # noqa: B023
        times.append(run.seconds)
        ours = [f"{run.seconds:.1f}", f"{run.seconds / times[0]:.1f}", run.summary["decision_nodes"]]
        costs = [f"{run.megabytes:,.0f}", f"{peak:.0f}"]
        table.append([f"{count:,}", *ours, *costs, f"{plain:.2f}", f"{run.seconds / plain:.1f}"])
        print(f"{count:,} rows, CPU seconds: {run.where_time_goes()}", flush=True)
    print_table(table)


if __name__ == "__main__":
    main()
