"""Joins across an upgrade: of the daemon after the join, or of only the daemon or only the command."""

import pytest

from compatibility.support.boosted import BOOST, TREES
from compatibility.support.builds import BOOSTING, TODAY, skip_if, skip_unless
from compatibility.support.comparing import assert_none, differences
from compatibility.support.grid import COORDINATOR


@pytest.fixture
def grid(unused, tmp_path):
    """The grid from `init`, whose parties join by hand."""
    with unused["init"].copy(tmp_path) as grid:
        yield grid


def offer(grid, name, *flags):
    grid.command(COORDINATOR, "train", name, *flags, "--join-timeout=2", status=1)


@pytest.mark.parametrize("flags", [[], BOOST], ids=["id3", "boost"])
def test_a_join_at_a_released_daemon_outlasts_its_upgrade(release, surface, grid, flags):
    if flags:
        skip_unless(surface, BOOSTING)
    grid.run_all(release)
    offer(grid, "early", *flags)
    for party, build in zip(grid.parties, (release, TODAY), strict=True):
        grid.command(party, "join", "early", "--yes", "--timeout=60", build=build)
    grid.run_all(TODAY)
    assert grid.json(COORDINATOR, "train", "early", *flags, "--join-timeout=60")["leaves"] > 1


def test_a_released_command_joins_boosting_on_the_same_default_terms(release, surface, grid):
    skip_unless(surface, BOOSTING)
    grid.run({COORDINATOR: release})
    offer(grid, "released", "--learner=boost")
    grid.run_all(TODAY)
    offer(grid, "today", "--learner=boost")
    released, today = (grid.session(COORDINATOR, name) for name in ("released", "today"))
    assert_none(differences(released | {"name": "today", "detail": today["detail"]}, today), "The terms differ:")
    assert grid.train("small", *BOOST, build=release)["trees"] == TREES


def test_a_released_command_that_lacks_boosting_cannot_join_it(release, surface, grid):
    skip_if(surface, BOOSTING)
    grid.run_all(TODAY)
    offer(grid, "boosted", "--learner=boost")
    result = grid.command("p11", "join", "boosted", "--yes", "--timeout=60", build=release, status=1)
    assert "this `partyd join` cannot show" in result.stderr and not result.stdout
    assert grid.session("p11", "boosted")["state"] == "offered"
