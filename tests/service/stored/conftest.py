import pytest
import yaml

from tests.support.daemons import Grid, edit_yaml


@pytest.fixture(scope="session")
def stored_grid(tmp_path_factory):
    """Two columns and a helper. Training rows are withheld."""
    grid = Grid.split(tmp_path_factory.mktemp("stored"), 2, 1, helpers=1)
    for party in ("p11", "p21"):
        policy = yaml.safe_load(grid.config(party).read_text())["policy"]
        policy["classify"] |= {"training_rows": False, "ids_per_hour": 10**6}
        edit_yaml(grid.config(party), policy=policy)
        grid.originals[grid.config(party)] = grid.config(party).read_bytes()
    with grid:
        yield grid


@pytest.fixture
def grid(stored_grid):
    with stored_grid.borrowed():
        yield stored_grid
