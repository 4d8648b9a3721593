"""The time to the first tree of a first and a second trial, on three unequal lists that are aligned on the curve."""

import argparse
from functools import partial

import yaml

from benchmarks.alignment import Case, set_up
from benchmarks.generated import as_text, generate
from benchmarks.harness import BenchGrid, grid_of, print_table

TRIAL = ("--learner", "boost", "--validation", "0.2", "--trees", "1")
MOST = 1 / 5  # of the first trial's time


def set_up_as_init_would(case: Case, grid: BenchGrid) -> None:
    """As in the policy that `partyd init` writes, alignment is not quick and bins have a least size."""
    set_up(case, grid)
    for party in grid.parties:
        config = yaml.safe_load((path := grid.config(party)).read_text())
        config["policy"]["min_bin_rows"] = 10
        path.write_text(yaml.safe_dump(config))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ids", type=int, default=100_000, help="at each party, of which nine in ten are common")
    case = Case([parser.parse_args().ids] * 3, quick=False)
    header, cells = generate(max(case.sizes), len(case.sizes), 2)
    with grid_of(header, as_text(cells), len(case.sizes), 1, adjust=partial(set_up_as_init_would, case)) as grid:
        first, second = grid.train(*TRIAL), grid.train(*TRIAL)
        if grid.run("p11", "sessions").count(f"training on {case.common:,} of") != 2:
            raise SystemExit("The layer did not train on the common IDs both times.")
    rows = [
        [name, f"{run.seconds:.1f}", f"{run.cost('alignment'):.1f}", f"{run.megabytes:.1f}"]
        for name, run in [("first", first), ("second", second)]
    ]
    print_table([["trial", "s of `train` with one tree", "CPU s aligning", "MB sent"], *rows])
    print(f"The second trial took {second.seconds / first.seconds:.2f} of the first one's time.")
    if second.seconds > MOST * first.seconds:
        raise SystemExit(f"That is over {MOST}.")


if __name__ == "__main__":
    main()
