import os
import signal
from contextlib import ExitStack

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # read when numpy loads
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # each process that a test starts would compile the source again

import pytest
from hypothesis import HealthCheck, settings

from partyd.base.runtime import keep_freed_memory, loading
from tests.support.daemons import Grid, edit_yaml, forked_daemons
from tests.support.toy_group import toy_group

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=30, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# A shell starts a background job with Ctrl-C ignored, and the commands that tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

keep_freed_memory()


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    with loading():
        return (yield)


def pytest_collection_modifyitems(items):
    """The tests of links mostly wait, so they go first, while others have work for the cores."""
    items.sort(key=lambda item: not item.nodeid.startswith("tests/wire/"))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    """Two savings, each for all tests but those of the thing that it spares."""
    with ExitStack() as stack:
        if not item.nodeid.startswith(("tests/crypto/", "tests/protocols/pair/")):
            stack.enter_context(toy_group())
        if not item.nodeid.startswith("tests/trial/test_processes.py"):
            stack.enter_context(forked_daemons())
        return (yield)


@pytest.fixture(scope="session")
def shared_grid(tmp_path_factory):
    """Two columns and two layers. p12 logs JSON."""
    grid = Grid.split(tmp_path_factory.mktemp("square"), 2, 2)
    edit_yaml(grid.config("p12"), log="json")
    grid.originals[grid.config("p12")] = grid.config("p12").read_bytes()
    with grid:
        yield grid


@pytest.fixture
def grid(shared_grid):
    with shared_grid.borrowed():
        yield shared_grid


@pytest.fixture(scope="session")
def model(shared_grid):
    return shared_grid.train()


@pytest.fixture(scope="session")
def postgresql():
    """A server, whose password is in the environment."""
    from tests.support.postgresql import BINARIES, PASSWORD, Server

    if not BINARIES.is_dir():
        pytest.skip("needs PostgreSQL's server, from Debian's package `postgresql`")
    with Server() as server, pytest.MonkeyPatch.context() as patch:
        patch.setenv("PGPASSWORD", PASSWORD)
        yield server
