"""`sealed` on the adult table between two parties, beside three. Times are of the whole `train` command."""

from benchmarks.adult import bin_plainly
from benchmarks.harness import grid_of, parser_with_data, print_table, read_rows
from tests.support.reference import plain_id3

DEPTH, MOST_RATIO = 4, 8


def main() -> None:
    parser = parser_with_data(__doc__)
    parser.add_argument("--min-rows", type=int, nargs="+", default=[100, 0])
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    header, rows, _ = read_rows(args.data, "adult")
    binned = [row.copy() for row in rows]
    bin_plainly(header, binned, [])
    expected = {least: plain_id3(header, binned, DEPTH, least) for least in args.min_rows}

    table = [["parties", "--min-rows", "splits", "s", "times three", "CPU s", "MB sent", "peak MB"]]
    three, ratios = {}, []
    for columns in (3, 2):
        with grid_of(header, rows, columns, 1) as grid:
            for least, tree in expected.items():
                run = grid.train(
                    "--protocol=sealed", f"--max-depth={DEPTH}", f"--min-rows={least}", repeats=args.repeats
                )
                grid.check(run, tree)
                ratios.append(run.seconds / three.setdefault(least, run.seconds))
                cpu = sum(map(run.cost, run.summary["costs"]))
                times = [f"{run.seconds:.2f}", f"{ratios[-1]:.1f}", f"{cpu:.2f}"]
                sizes = [f"{run.megabytes:.0f}", f"{max(grid.memory().values()):.0f}"]
                table.append([columns, least, run.summary["decision_nodes"], *times, *sizes])
                print(f"{columns} parties, --min-rows {least}, CPU seconds: {run.where_time_goes()}", flush=True)
    print_table(table)
    if max(ratios) > MOST_RATIO:
        raise SystemExit(f"Two parties took over {MOST_RATIO} times as long as three.")


if __name__ == "__main__":
    main()
