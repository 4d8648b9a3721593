"""Whichever daemon dies, and whenever, the tree is the reference's. GRIDID3_KILLS sets the number of runs."""

import functools
import os
import random

import pytest

from tests.support.daemons import TREE, Grid, eventually, new_name

PROTOCOLS = ["sealed", "horizontal-merge", "vertical-merge", "horizontal"]


@pytest.fixture(scope="module")
def column_grid(tmp_path_factory):
    with Grid.split(tmp_path_factory.mktemp("column"), 1, 2) as grid:
        yield grid


@functools.cache
def messages_sent(grid, protocol):
    """By each party, in a session that nothing disturbs."""
    name = grid.train("--protocol", protocol)
    return {party: sum(one["messages"] for one in grid.json(party, "audit", name)["sent"]) for party in grid.parties}


@pytest.mark.parametrize("seed", range(int(os.environ.get("GRIDID3_KILLS", 4))))
def test_a_random_kill_changes_nothing(request, seed):
    draw, protocol, name = random.Random(seed), PROTOCOLS[seed % 4], new_name()
    with request.getfixturevalue("column_grid" if protocol == "horizontal" else "shared_grid").borrowed() as grid:
        victim, trigger = draw.choice(["coordinator", *grid.parties]), draw.choice(grid.parties)
        moment = 1 + int(draw.random() * messages_sent(grid, protocol)[trigger])
        grid.order(trigger, f"kill {grid.processes[victim].pid} {moment} {draw.uniform(0, 0.02)}")
        train = grid.begin("coordinator", "train", name, "--protocol", protocol)
        eventually(lambda: grid.processes[victim].poll() is not None)
        grid.start(victim)
        if victim == "coordinator":
            train.process.wait(120)
            if grid.session(victim, name)["state"] != "finished":
                grid.ok(victim, "train", name)
        else:
            train.ends(0)
        assert grid.tree(name) == TREE
