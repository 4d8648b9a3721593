"""Peak memory of the largest daemon under a small budget, on tables of many attributes, values or classes."""

import argparse
from functools import partial
from typing import NamedTuple

import numpy as np
import yaml

from benchmarks.harness import BenchGrid, Rows, grid_of, print_table


class Shape(NamedTuple):
    attributes: int
    values: int  # numbers if there are over 100 attributes of under 100 values, and otherwise texts
    classes: int
    rows: int
    memory_mb: int


SHAPES = {
    "attributes": Shape(1000, 40, 2, 1000, 64),
    "values": Shape(3, 4000, 2, 20_000, 32),
    "classes": Shape(9, 16, 100, 4000, 32),
}
BOOST = ["--learner", "boost", "--trees", "2"]
SESSIONS = {  # columns, layers and terms
    "one-column": (1, 3, BOOST),
    "three-judges": (3, 1, BOOST),
    "two-judges": (3, 1, BOOST),
    "id3": (3, 1, ["--max-depth", "2"]),
    "id3-one-column": (1, 3, ["--max-depth", "2"]),
    "id3-two-parties": (2, 1, ["--max-depth", "2"]),
}


def table_of(shape: Shape) -> tuple[list[str], Rows]:
    rng, is_wide = np.random.default_rng(0), shape.attributes > 100 > shape.values
    sizes = [shape.values] * shape.attributes if shape.attributes > 3 else [shape.values, 4, 4]
    cells = rng.integers(0, sizes, (shape.rows, shape.attributes))
    labels = (
        cells[:, -1] + rng.integers(0, shape.classes, shape.rows) * (rng.random(shape.rows) < 0.5)
    ) % shape.classes
    mark = "" if is_wide else "v"
    rows = [
        [*(f"{mark}{cell}" for cell in row), f"c{label}"] for row, label in zip(cells.tolist(), labels, strict=True)
    ]
    return [*(f"a{n}" for n in range(shape.attributes)), "class"], rows


def adjust(grid: BenchGrid, memory_mb: int, session: str) -> None:
    for path in grid.folder.glob("*/grid.yaml") if session == "two-judges" else ():
        path.write_text(yaml.safe_dump(yaml.safe_load(path.read_text()) | {"judges": ["p11", "p31"]}))
    for path in grid.folder.glob("*/party.yaml"):
        config = yaml.safe_load(path.read_text())
        config["policy"].pop("max_other_tests", None)
        path.write_text(yaml.safe_dump(config | {"memory_mb": memory_mb}))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shapes", nargs="+", choices=SHAPES, default=list(SHAPES))
    parser.add_argument("--sessions", nargs="+", choices=SESSIONS, default=list(SESSIONS))
    args = parser.parse_args()
    for name in args.shapes:
        shape, table = SHAPES[name], [[name, "idle, MB", "peak", "limit, MiB", "seconds"]]
        header, rows = table_of(shape)
        for session in args.sessions:
            columns, layers, terms = SESSIONS[session]
            adjusted = partial(adjust, memory_mb=shape.memory_mb, session=session)
            with grid_of(header, rows, columns, layers, adjust=adjusted) as grid:
                idle = max(grid.memory().values())
                seconds, peak = grid.train(*terms).seconds, max(grid.memory().values())
            table.append([session, f"{idle:.0f}", f"{peak:.0f}", str(384 + shape.memory_mb), f"{seconds:.1f}"])
        print_table(table)


if __name__ == "__main__":
    main()
