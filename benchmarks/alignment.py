"""Private alignment of one layer's IDs between real daemons, beside one scalar multiplication."""

import argparse
import csv
import time
import timeit
from dataclasses import dataclass
from functools import partial
from random import Random

import yaml

from benchmarks.generated import as_text, generate
from benchmarks.harness import BenchGrid, grid_of, print_table
from partyd.crypto import group


@dataclass
class Case:
    sizes: list[int]
    percent: int = 90  # of the smallest set, which all hold
    quick: bool = True

    @property
    def common(self) -> int:
        return min(self.sizes) * self.percent // 100


CASES = [
    Case([100_000] * 3, percent=100),
    Case([100_000] * 3),
    Case([1_000_000] * 2),
    Case([1_000_000] * 3),
    Case([5_000, 1_000_000]),
    Case([1_000_000, 5_000]),
    Case([100_000] * 3, quick=False),
]


def set_up(case: Case, grid: BenchGrid) -> None:
    """Give each party its policy, and its rows in an order of its own. Past the common IDs, only it has each."""
    for party, size in zip(grid.parties, case.sizes, strict=True):
        config = yaml.safe_load((path := grid.folder / party / "party.yaml").read_text())
        config.setdefault("policy", {})["quick_alignment"] = case.quick
        path.write_text(yaml.safe_dump(config))
        header, *rows = csv.reader((path := grid.folder / party / "data.csv").read_text().splitlines())
        rows = sorted(rows)[:size]
        for row in rows[case.common :]:
            row[0] += party
        Random(party).shuffle(rows)
        with path.open("w", newline="") as file:
            csv.writer(file).writerows([header, *rows])


def multiplication_cpu_seconds() -> float:
    """In CPU time, as alignment is, so that a busy machine does not flatter the ratio."""
    multiply = partial(group.multiply, group.fresh_scalar(), group.random_point())
    return min(timeit.repeat(multiply, timer=time.process_time, number=1000)) / 1000


def measure(case: Case) -> list[str]:
    header, cells = generate(max(case.sizes), len(case.sizes), 2)
    with grid_of(header, as_text(cells), len(case.sizes), 1, adjust=partial(set_up, case)) as grid:
        run = grid.train("--max-depth", "0")
        if case.percent < 100 and f"training on {case.common:,} of" not in grid.run("p11", "sessions"):
            raise SystemExit("The layer did not train on the common IDs.")
        memory = max(grid.memory().values())
    each, unit = run.cost("alignment") / sum(case.sizes), multiplication_cpu_seconds()
    return [
        " + ".join(f"{size:,}" for size in case.sizes),
        f"{case.percent}%",
        "equal sets" if case.percent == 100 else "quick" if case.quick else "curve",
        f"{run.seconds:.1f}",
        f"{run.cost('alignment', 'bytes_sent') / 1e6:.1f}",
        f"{memory:.0f}",
        f"{each * 1e6:.1f}",
        f"{unit * 1e6:.0f}",
        f"{each / unit:.3f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ids", type=int, nargs="+", help="one case, with each party's number of IDs")
    parser.add_argument("--curve", action="store_true", help="with --ids: no party allows quick alignment")
    options = parser.parse_args()
    if options.ids and len(options.ids) < 2:
        parser.error("--ids takes a number for each of at least two parties")
    cases = [Case(options.ids, quick=not options.curve)] if options.ids else CASES
    header = ["IDs", "shared", "protocol", "session s", "MB sent", "peak MB", "CPU µs an ID", "µs a mult.", "ratio"]
    print_table([header, *map(measure, cases)])


if __name__ == "__main__":
    main()
