"""A table of any size, whose label depends on every attribute and on noise."""

import numpy as np

from benchmarks.harness import Rows
from partyd.crypto.arrays import Array


def generate(rows: int, attributes: int, values: int) -> tuple[list[str], Array]:
    """The header, and the cells as small numbers, with a label of two classes last."""
    random = np.random.default_rng(0)
    cells = random.integers(values, size=(rows, attributes), dtype=np.uint8)
    effects = random.normal(size=(attributes, values))
    effects -= effects.mean(axis=1, keepdims=True)
    score = sum(effect[column] for effect, column in zip(effects, cells.T, strict=True)) + random.normal(size=rows)
    return [*(f"a{n}" for n in range(attributes)), "class"], np.column_stack([cells, score > 0])


def generate_numbers(rows: int, attributes: int) -> tuple[list[str], Rows]:
    """The header, and rows of normal draws with five decimals. A few attributes weigh most in the label."""
    random = np.random.default_rng(0)
    cells = random.normal(size=(rows, attributes))
    weights = random.permutation(1 / np.arange(1, attributes + 1))
    labels = cells @ weights + random.normal(scale=0.5, size=rows) > 0
    texts = [[*map("{:.5f}".format, row), str(int(label))] for row, label in zip(cells.tolist(), labels, strict=True)]
    return [*(f"a{n}" for n in range(attributes)), "class"], texts


def as_text(cells: Array) -> Rows:
    rows: Rows = np.array([str(n) for n in range(cells.max() + 1)], object)[cells].tolist()
    return rows
