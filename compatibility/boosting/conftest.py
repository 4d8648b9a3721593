import pytest

from compatibility.support.builds import BOOSTING, skip_unless
from compatibility.support.setups import GRADED


@pytest.fixture(scope="session", autouse=True)
def _needs_boosting(surface):
    skip_unless(surface, BOOSTING)


@pytest.fixture(scope="module", params=GRADED)
def past(request, boosted):
    """Each grid once the release has boosted on it."""
    return boosted(request.param)
