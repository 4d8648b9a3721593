"""`sealed` on nine parties, beside a secure ID3 on MPyC with three."""

from benchmarks.harness import grid_of, parser_with_data, print_table, read_rows
from benchmarks.mpyc_id3 import train_with_mpyc
from tests.support.reference import plain_id3

LEAST_SHARE = {"car": 0, "connect-4": 0.05, "nursery": 0}  # nodes with no more of the rows than this are leaves


def main() -> None:
    parser = parser_with_data(__doc__)
    parser.add_argument("--tables", nargs="+", choices=LEAST_SHARE, default=list(LEAST_SHARE))
    options = parser.parse_args()
    table = [["table", "sealed s", "splits", "MB sent", "MPyC s", "splits", "ratio"]]
    for name in options.tables:
        header, rows, _ = read_rows(options.data, name)
        min_rows = int(LEAST_SHARE[name] * len(rows)) + 1
        with grid_of(header, rows, 3, 3) as grid:
            run = grid.train("--protocol", "sealed", "--min-rows", str(min_rows), repeats=5)
            grid.check(run, plain_id3(header, rows, min_rows=min_rows))
        print(f"{name}, CPU seconds: {run.where_time_goes()}", flush=True)
        peer = train_with_mpyc(header, rows, min_rows if LEAST_SHARE[name] else 0)
        ours = [f"{run.seconds:.2f}", run.summary["decision_nodes"], f"{run.megabytes:.0f}"]
        table.append(
            [name, *ours, f"{peer.seconds:.1f}", str(peer.decision_nodes), f"{peer.seconds / run.seconds:.1f}"]
        )
    print_table(table)


if __name__ == "__main__":
    main()
