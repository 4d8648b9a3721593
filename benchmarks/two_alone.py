"""Boosting and scoring between two parties with no helper, beside the same with one, and SecretFlow's two-party SGB.

The columns are those of `benchmarks.boosting`.
"""

from argparse import Namespace

from benchmarks.boosting import boost, print_runs, run_peer, time_scoring
from benchmarks.generated import generate_numbers
from benchmarks.harness import BenchGrid, grid_of, parser_with_data, print_table, read_rows


def adult(args: Namespace) -> None:
    header, rows, held_out = read_rows(args.data, "adult")
    runs, scoring = [], [["scoring", "call", "1 ID, ms", "10,000 IDs, s"]]
    for name, helpers in {"two alone": 0, "with a helper": 1}.items():
        with grid_of(header, rows, 2, 1, records=(held_out * 2)[:10_000], helpers=helpers) as grid:
            runs.append(boost(grid, args, held_out))
            runs[-1].build = name
            scoring += [[name, *row[1:]] for row in time_scoring(grid, runs[-1].model)]
    print_runs("adult, 2x1", runs)
    print_table(scoring)
    if args.peer:
        peer = run_peer(args, "sgb-2")
        seconds = peer["seconds_a_tree"]
        row = ["sgb-2", args.peer_trees, f"{seconds:.2f}", f"{seconds / runs[0].a_tree:.1f}", f"{peer['auc']:.4f}"]
        print_table([["SecretFlow", "trees", "s a tree", "times ours", "AUC"], row])


def scale(args: Namespace) -> None:
    def set_budget(grid: BenchGrid) -> None:
        for party in grid.parties:
            grid.config(party).write_text(grid.config(party).read_text() + "memory_mb: 1024\n")

    runs = []
    for count in args.rows:
        header, rows = generate_numbers(count + 10_000, 20)
        with grid_of(header, rows[:count], 2, 1, records=rows[count:], adjust=set_budget) as grid:
            runs.append(boost(grid, args, rows[count:], "--bins", "16"))
            runs[-1].build = f"{count:,} rows"
    print_runs("20 numbers, 2x1", runs)


def main() -> None:
    parser = parser_with_data(__doc__)
    parser.add_argument("work", choices=["adult", "scale"])
    parser.add_argument("--trees", type=int, help="at least 2; by default 50 for adult and 4 for scale")
    parser.add_argument("--repeats", type=int, default=1, help="the run with the median time counts")
    parser.add_argument("--rows", nargs="+", type=int, default=[100_000, 1_000_000], help="for scale")
    parser.add_argument("--peer", metavar="COMMAND", help="as for benchmarks.boosting, and it is given `sgb-2`")
    parser.add_argument("--peer-trees", type=int, default=5)
    args = parser.parse_args()
    if args.trees is not None and args.trees < 2:
        parser.error("--trees must be at least 2, since the first tree's time includes preparing")
    args.trees = args.trees or (50 if args.work == "adult" else 4)
    (adult if args.work == "adult" else scale)(args)


if __name__ == "__main__":
    main()
