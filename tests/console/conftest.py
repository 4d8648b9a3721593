"""One grid for all the console's tests: two parties and a helper, whose names and values would run in a page."""

import random

import pytest
import yaml

from tests.console.visitor import BOOST, MARKUP
from tests.support.daemons import Grid, edit_yaml, eventually

HEADER = [f"{MARKUP}{name}" for name in ("a1", "a2", "b1", "b2", "class")]


def _rows(count, seed):
    draw, rows = random.Random(seed), {}
    for number in range(count):
        values = [draw.randrange(3) for _ in range(4)]
        label = "yes" if sum(values) > 4 else "no"
        rows[f"{MARKUP}{seed}-{number}"] = [f"{MARKUP}{one}" for one in [*values, label]]
    return rows


@pytest.fixture(scope="package")
def trio(tmp_path_factory):
    """p21 holds the label, and joins nothing unasked."""
    records = _rows(12, seed=2)
    folder = tmp_path_factory.mktemp("console")
    grid = Grid.split(folder, 2, 1, header=HEADER, rows=_rows(300, seed=1), records=records, helpers=1)
    path, grid.records = grid.config("p21"), list(records)
    edit_yaml(path, policy=yaml.safe_load(path.read_text())["policy"] | {"auto_join": False})
    grid.originals[path] = path.read_bytes()

    def offer(name, *words):
        grid.ok("coordinator", "train", name, "--detach", *BOOST, *words)
        eventually(lambda: grid.session("p21", name)["state"] == "offered")

    grid.offer = offer
    with grid:
        yield grid


@pytest.fixture
def grid(trio):
    with trio.borrowed():
        yield trio


@pytest.fixture(scope="package")
def models(trio):
    for name in ("first", "second"):
        trio.offer(name, "--purpose", MARKUP)
        trio.ok("p21", "join", name, "--yes", "--approver", MARKUP)
        trio.ok("coordinator", "follow", name)
    trio.ok("p21", "score", "first", "--", *trio.records)
    return "first", "second"
