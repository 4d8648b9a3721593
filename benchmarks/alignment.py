"""Private alignment of one layer's IDs, beside one scalar multiplication."""

import argparse
import csv

from benchmarks.generated import as_text, generate
from benchmarks.harness import BenchGrid, grid_of, print_table, scalar_multiplication_seconds

PARTIES = 3


def keep_in_common(grid: BenchGrid, common: int) -> None:
    """Give each party's other rows IDs that only it has."""
    for party in grid.parties:
        path = grid.folder / party / "data.csv"
        header, *rows = csv.reader(path.read_text().splitlines())
        for row in sorted(rows)[common:]:
            row[0] += party
        with path.open("w", newline="") as file:
            csv.writer(file).writerows([header, *rows])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ids", type=int, default=100_000, help="of each party")
    ids = parser.parse_args().ids
    header, cells = generate(ids, PARTIES, 2)
    table = [["overlap", "s", "MB sent", "CPU µs for each ID of each party", "scalar multiplications"]]
    with grid_of(header, as_text(cells), PARTIES, 1) as grid:
        for percent in (100, 90):
            keep_in_common(grid, common := ids * percent // 100)
            run = grid.train("--max-depth", "0")
            if common < ids and f"training on {common:,} of" not in grid.run("p11", "sessions"):
                raise SystemExit("The layer did not train on the common IDs.")
            each, unit = run.cost("alignment") / (PARTIES * ids), scalar_multiplication_seconds()
            costs = [f"{run.cost('alignment', 'bytes_sent') / 1e6:.1f}", f"{each * 1e6:.1f}", f"{each / unit:.2f}"]
            table.append([f"{percent}%", f"{run.seconds:.1f}", *costs])
    print(f"A scalar multiplication takes {unit * 1e6:.0f} µs.")
    print_table(table)


if __name__ == "__main__":
    main()
