"""Whichever daemon dies, and whenever, the tree is the reference's. GRIDID3_KILLS sets the number of runs."""

import functools
import os

import pytest

from tests.support.daemons import TREE, Grid

PROTOCOLS = ["sealed", "horizontal-merge", "vertical-merge", "horizontal"]


@pytest.fixture(scope="module")
def column_grid(tmp_path_factory):
    with Grid.split(tmp_path_factory.mktemp("column"), 1, 2) as grid:
        yield grid


@functools.cache
def undisturbed(grid, protocol):
    return grid.train("--protocol", protocol)


@pytest.mark.parametrize("seed", range(int(os.environ.get("GRIDID3_KILLS", 4))))
def test_a_random_kill_changes_nothing(request, seed):
    protocol = PROTOCOLS[seed % 4]
    with request.getfixturevalue("column_grid" if protocol == "horizontal" else "shared_grid").borrowed() as grid:
        name = grid.train_through_a_kill(seed, undisturbed(grid, protocol), "--protocol", protocol, within=1)
        assert grid.tree(name) == TREE
