"""Peak memory when two organisations deal their rows to more layers, beside one layer and the sizing rule."""

import argparse
import math
from functools import partial

import yaml

from benchmarks.generated import as_text, generate
from benchmarks.harness import BenchGrid, grid_of, print_table
from partyd.client import layer_of
from tests.support.dealing import deal_by_rule

TERMS = {"boost": ["--learner", "boost", "--trees", "1"], "id3": ["--max-depth", "3"]}


def table_mb(rows: int, attributes: int, amounts: int) -> int:
    """The rule of docs/guides/scaling.md, for one pod's rows and records together."""
    return math.ceil(rows * (300 + 10 * attributes + 250 * amounts) / 2**20)


def prepare(grid: BenchGrid, memory_mb: int) -> None:
    """Every party reads its column's whole files. The first column lacks one row in 20, so IDs must be matched."""
    for party in deal_by_rule(grid.folder).column(1):
        lines = (path := grid.folder / party / "data.csv").read_bytes().splitlines(keepends=True)
        path.write_bytes(b"".join(line for number, line in enumerate(lines) if number % 20 != 19))
    for path in grid.folder.glob("*/party.yaml"):
        path.write_text(yaml.safe_dump(yaml.safe_load(path.read_text()) | {"memory_mb": memory_mb}))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000, help="to train on; a tenth as many are records")
    parser.add_argument("--layers", nargs="+", type=int, default=[1, 2, 4])
    parser.add_argument("--attributes", type=int, default=10, help="at each organisation")
    parser.add_argument("--amounts", type=int, default=0, help="how many of those are numbers that seldom repeat")
    parser.add_argument("--values", type=int, default=16)
    parser.add_argument("--memory-mb", type=int, default=512)
    parser.add_argument("--learner", choices=TERMS, default="boost")
    args = parser.parse_args()
    header, cells = generate(args.rows, 2 * args.attributes, args.values)
    rows, records = as_text(cells), args.rows // 10
    for number, row in enumerate(rows):
        for place in range(args.amounts):
            row[place] += f".{number:07d}"
            row[args.attributes + place] += f".{number:07d}"
    table, peaks = (
        [["layers", "largest party, MB", "of the first", "its limit", "helper", "its limit", "coordinator"]],
        [],
    )
    for layers in args.layers:
        adjust = partial(prepare, memory_mb=args.memory_mb)
        with grid_of(header, rows, 2, layers, records=rows[:records], helpers=1, adjust=adjust) as grid:
            model = grid.train(*TERMS[args.learner]).model
            own = next(record for n in range(records) if layer_of(record := f"r{n:08d}", layers) == 1)
            grid.run("p11", "classify", model, own)
            memory = grid.memory()
        helper, coordinator = memory.pop("h1"), memory.pop("coordinator")
        peaks.append(max(memory.values()))
        limit = 384 + args.memory_mb + table_mb((args.rows + records) // layers, args.attributes, args.amounts)
        parties = [f"{peaks[-1]:.0f}", f"{peaks[-1] / peaks[0]:.2f}", limit]
        table.append(
            [layers, *parties, f"{helper:.0f}", 384 + args.memory_mb * (1 + layers) // 2, f"{coordinator:.0f}"]
        )
    print_table(table)


if __name__ == "__main__":
    main()
