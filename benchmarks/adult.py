"""`partyd demo` on the adult table, whose numbers are binned, beside plain ID3 on bins found in the clear."""

import subprocess
import sys
import tempfile
from bisect import bisect_left
from pathlib import Path

from benchmarks.harness import Rows, find_table, parser_with_data, read_rows, timed
from partyd.learners.store import ModelStore
from partyd.table import Domain
from tests.support.reference import joined_tree, plain_bins, plain_id3, predict

DEPTH, MIN_ROWS, BINS, LEAST_ACCURACY = 4, 100, 8, 0.84
NUMBERS = ["age", "fnlwgt", "capital-gain", "capital-loss", "hours-per-week"]  # education-num has only 16 values


def bin_plainly(header: list[str], training: Rows, held_out: Rows) -> None:
    for name in NUMBERS:
        place = header.index(name)
        edges, top = plain_bins([float(row[place]) for row in training], BINS)
        labels = Domain.of(name, [], kind="number", edges=edges, top=top).labels()
        for row in training + held_out:
            row[place] = labels[bisect_left(edges, float(row[place]))]


def main() -> None:
    data = parser_with_data(__doc__).parse_args().data
    with tempfile.TemporaryDirectory() as scratch:
        options = ["--max-depth", str(DEPTH), "--min-rows", str(MIN_ROWS), "--out", scratch]
        command = [sys.executable, "-m", "partyd", "demo", str(find_table(data, "adult")), *options]
        seconds, output = timed(lambda: subprocess.check_output(command, text=True))
        tree = joined_tree(ModelStore(state).load("demo").to_json() for state in Path(scratch).glob("p*/state"))

    header, training, held_out = read_rows(data, "adult")
    bin_plainly(header, training, held_out)
    plain, expected = timed(lambda: plain_id3(header, training, DEPTH, MIN_ROWS))
    accuracy = sum(predict(expected, header, row) == row[-1] for row in held_out) / len(held_out)
    if tree != expected or f"accuracy {accuracy:.3f} " not in output:
        raise SystemExit("The demo's tree or accuracy differs from plain ID3's.")
    if accuracy < LEAST_ACCURACY:
        raise SystemExit(f"The accuracy is only {accuracy:.3f}.")
    print(f"accuracy {accuracy:.3f}; the demo {seconds:.1f} s, plain ID3 {plain:.2f} s, ratio {seconds / plain:.0f}")


if __name__ == "__main__":
    main()
