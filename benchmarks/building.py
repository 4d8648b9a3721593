"""What each term for building a model costs a tree on adult, 3x1, beside the default terms in the same run."""

from statistics import median

import numpy as np
import yaml

from benchmarks.harness import BenchGrid, grid_of, parser_with_data, print_table, read_rows

TERMS = {
    "the default terms": [],
    "--validation 0.2": ["--validation", "0.2"],
    "--monotone": ["--monotone"],
    "--seed 1": ["--seed", "1"],
    "--sample-tests 0.25": ["--sample-tests", "0.25"],
}


def constrain(grid: BenchGrid) -> None:
    config = yaml.safe_load(grid.config("p11").read_text())
    config["data"]["monotone"] = {"age": "increasing", "education-num": "increasing"}
    grid.config("p11").write_text(yaml.safe_dump(config))


def main() -> None:
    parser = parser_with_data(__doc__)
    parser.add_argument("--trees", type=int, default=20)
    parser.add_argument("--repeats", type=int, default=3, help="the terms take turns, and the median counts")
    args = parser.parse_args()
    header, rows, _ = read_rows(args.data, "adult")
    runs: dict[str, list[tuple[float, float]]] = {name: [] for name in TERMS}
    with grid_of(header, rows, 3, 1, adjust=constrain) as grid:
        for _ in range(args.repeats):
            for name, flags in TERMS.items():
                first, *_, last = np.array(
                    grid.rounds(grid.train("--learner", "boost", "--trees", str(args.trees), *flags))
                )
                runs[name].append(tuple((last - first) / (args.trees - 1)))
    seconds = {name: median(run[0] for run in each) for name, each in runs.items()}
    table = [["terms", "s a tree", "times the default's", "MB a tree"]]
    for name, taken in seconds.items():
        table.append([name, f"{taken:.3f}", f"{taken / seconds['the default terms']:.2f}", f"{runs[name][0][1]:.1f}"])
    print_table(table)


if __name__ == "__main__":
    main()
