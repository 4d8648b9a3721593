"""Joins across an upgrade: of the daemon after the join, or of only the daemon or only the command."""

import pytest

from compatibility.support.builds import TODAY
from compatibility.support.grid import COORDINATOR


@pytest.fixture
def grid(unused, tmp_path):
    """The grid from `init`, whose parties join by hand."""
    with unused["init"].copy(tmp_path) as grid:
        yield grid


def offer(grid, name, *flags):
    grid.command(COORDINATOR, "train", name, *flags, "--join-timeout=2", status=1)


def test_a_join_at_a_released_daemon_outlasts_its_upgrade(release, grid):
    grid.run_all(release)
    offer(grid, "early")
    for party, build in zip(grid.parties, (release, TODAY), strict=True):
        grid.command(party, "join", "early", "--yes", "--timeout=60", build=build)
    grid.run_all(TODAY)
    assert grid.json(COORDINATOR, "train", "early", "--join-timeout=60")["leaves"] > 1


def test_a_released_command_cannot_join_boosting(release, grid):
    grid.run_all(TODAY)
    offer(grid, "boosted", "--learner=boost")
    result = grid.command("p11", "join", "boosted", "--yes", "--timeout=60", build=release, status=1)
    assert "this `partyd join` cannot show" in result.stderr and not result.stdout
    assert grid.session("p11", "boosted")["state"] == "offered"
