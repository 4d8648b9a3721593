"""Reading a large CSV file, beside `pandas.read_csv` in the same run: `python -m benchmarks.reading`."""

import argparse
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas

from partyd.table import ReadSettings, read_table

VALUES = {
    "income": ["low", "medium", "high"],
    "region": ["north", "south", "east", "west"],
    "job": ["employed", "self-employed", "retired", "student"],
    "fraud": ["yes", "no"],
}
FORMS = {"plain": ("", "\n"), "quoted, CRLF": ('"', "\r\n")}


def write_table(path: Path, rows: int, quote: str, line_end: str) -> None:
    random = np.random.default_rng(0)
    columns = [[f"C{number:08d}" for number in random.permutation(rows).tolist()]]
    columns += [[values[i] for i in random.integers(len(values), size=rows).tolist()] for values in VALUES.values()]
    with path.open("w", newline="") as file:
        file.write(",".join(["id", *VALUES]) + line_end)
        file.writelines(quote + f"{quote},{quote}".join(row) + quote + line_end for row in zip(*columns, strict=True))


def cpu_seconds(read: Callable[[Path], object], path: Path) -> float:
    start = time.process_time()
    result = read(path)
    seconds = time.process_time() - start
    del result
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--repeats", type=int, default=9)
    options = parser.parse_args()
    readers = (lambda path: read_table(path, ReadSettings(), "id", "fraud"), pandas.read_csv)
    print(f"{options.rows:,} rows of 5 columns, CPU seconds, best of {options.repeats}, pandas {pandas.__version__}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        for name, form in FORMS.items():
            write_table(path, options.rows, *form)
            ours, theirs = np.min([[cpu_seconds(read, path) for read in readers] for _ in range(options.repeats)], 0)
            print(f"{name:<13} gridid3 {ours:.2f}  pandas {theirs:.2f}  ratio {ours / theirs:.2f}")


if __name__ == "__main__":
    main()
