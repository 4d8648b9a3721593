"""Checks today's code against each release in releases.txt. Run it as `pytest compatibility`, in one process.

Nothing here imports the product. Every build is driven through its commands, its files and the scripts in probes/.
"""

from functools import cache

import pytest

from compatibility.support import setups
from compatibility.support.boosted import make_boosted
from compatibility.support.builds import RELEASES, install
from compatibility.support.history import make_history

SETUPS = {"split": setups.by_split, "init": setups.by_init}


@pytest.fixture(scope="session", params=RELEASES)
def release(request):
    return install(request.param, request.config.cache.mkdir("releases"))


@pytest.fixture(scope="session")
def surface(release):
    return release.probe("surface.py")


@pytest.fixture(scope="session")
def unused(release, tmp_path_factory):
    """The grids as the release set them up, by the command that wrote their configs."""
    return {name: set_up(release, tmp_path_factory.mktemp(name)) for name, set_up in SETUPS.items()}


@pytest.fixture(scope="session")
def histories(release, unused, tmp_path_factory):
    """The same grids once the release has trained and classified on them."""
    return {name: make_history(release, grid.copy(tmp_path_factory.mktemp(name))) for name, grid in unused.items()}


@pytest.fixture(scope="session")
def boosted(release, tmp_path_factory):
    """Gives the grid of a shape once the release has boosted on it. Each is made when it is first asked for."""
    return cache(lambda shape: make_boosted(release, setups.graded(release, tmp_path_factory.mktemp("graded"), shape)))


@pytest.fixture(scope="module", params=SETUPS)
def history(request, histories):
    return histories[request.param]
