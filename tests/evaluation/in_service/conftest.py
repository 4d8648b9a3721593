import pytest

BOOST = ["--learner", "boost", "--learning-rate", 1, "--l2", 0.5]


@pytest.fixture(scope="session")
def stump(shared_grid):
    return shared_grid.train(*BOOST, "--trees", 1, "--max-depth", 1, "--without-column", 1)


@pytest.fixture(scope="session")
def deep(shared_grid):
    return shared_grid.train(*BOOST, "--trees", 3, "--max-depth", 2, "--purpose", "Rank <b>risks</b>")
