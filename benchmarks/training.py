"""Training and classifying on real tables, beside plain ID3 on the pooled table."""

from itertools import cycle, islice

from benchmarks.harness import BenchGrid, Rows, grid_of, parser_with_data, print_table, read_rows, timed
from tests.support.reference import plain_id3, predict

CASES = [
    ("car", "horizontal-merge", 3, 3),
    ("car", "sealed", 3, 3),
    ("nursery", "horizontal", 1, 3),
    ("nursery", "horizontal-merge", 3, 3),
    ("nursery", "sealed", 3, 3),
]
IDS = 10_000


def classify(grid: BenchGrid, model: str, layers: int, header: list[str], records: Rows, tree: object) -> str:
    """Time the whole `partyd classify` command on layer 1's records, which each party has yet to read."""
    numbers = range(0, len(records), layers)
    (ids := grid.folder / "ids.txt").write_text("".join(f"r{number:08d}\n" for number in numbers))
    seconds, output = timed(lambda: grid.run("p11", "classify", model, "--ids", str(ids)))
    if [line.split(",")[1] for line in output.split()[1:]] != [predict(tree, header, records[n]) for n in numbers]:
        raise SystemExit("The labels differ from plain ID3's.")
    return f"{seconds:.2f}"


def main() -> None:
    data = parser_with_data(__doc__).parse_args().data
    table = [["table", "protocol", "grid", "s", "plain s", "ratio", "MB sent", "peak MB", f"s for {IDS:,} IDs"]]
    for name, protocol, columns, layers in CASES:
        header, rows, _ = read_rows(data, name)
        plain, tree = timed(lambda: plain_id3(header, rows))  # noqa: B023
        records = list(islice(cycle(rows), IDS * layers))
        with grid_of(header, rows, columns, layers, records=records) as grid:
            run = grid.train("--protocol", protocol, repeats=3)
            grid.check(run, tree)
            asking = classify(grid, run.model, layers, header, records, tree)
            figures = [f"{run.seconds:.2f}", f"{plain:.3f}", f"{run.seconds / plain:.0f}", f"{run.megabytes:.0f}"]
            table.append(
                [name, protocol, f"{columns}x{layers}", *figures, f"{max(grid.memory().values()):.0f}", asking]
            )
        print(f"{name}, {protocol}, CPU seconds: {run.where_time_goes()}", flush=True)
    print_table(table)


if __name__ == "__main__":
    main()
