"""`policy.min_bin_rows`, as a column applies it."""

import pytest

from partyd.base.errors import DataError, OpenError
from partyd.table import ReadSettings
from partyd.training.prepared import Needs
from tests.support.reference import plain_bins
from tests.training.preparing.helpers import Preparing


def halves(cells, least, **options):
    return Preparing.of_attribute(cells[::2], cells[1::2], policy={"p12": {"min_bin_rows": least}}, **options)


@pytest.mark.parametrize(
    ("cells", "bins"),
    [
        (list(range(240)), 256),
        (list(range(79)), 4),
        ([*range(40), *[""] * 300, *["?"] * 100], 4),
        ([*range(1, 41), *[0] * 400], 4),
        ([*range(40), *[99] * 400], 4),
        ([*range(100), *[500] * 400, *range(600, 610)], 4),
        ([*range(144), *[500] * 400], 4),
        ([*[0] * 400, *[1] * 200, *range(2, 32)], 4),
    ],
    ids=[
        "many bins",
        "one short",
        "gaps",
        "spike",
        "spike on top",
        "spike in the middle",
        "after a full bin",
        "two spikes",
    ],
)
def test_thin_bins_are_refused_before_any_edge_is_searched(cells, bins):
    preparing = halves(cells, 20, bins=bins)
    with pytest.raises(DataError, match='bin of "x" would hold fewer than 20 rows') as caught:
        preparing.run()
    assert not preparing.world.received(step="bit-") and not preparing.world.received(step="union")
    assert "min_bin_rows" in caught.value.public and not any(map(str.isdigit, caught.value.public))


@pytest.mark.parametrize(
    ("cells", "bins"), [(list(range(80)), 4), ([*range(1, 61), *[0] * 400], 4), ([0, 0, 1, 1, 2, 2] * 10, 32)]
)
def test_bins_that_are_just_full_keep_their_edges(cells, bins):
    domain = halves(cells, 20, bins=bins, needs=Needs(bins_any_numbers=True)).domain()
    assert (domain.edges, domain.top) == plain_bins(cells, bins)


def test_fixed_edges_are_checked_unless_they_are_the_partys_own():
    cells, thin = list(range(80)), ReadSettings(edges={"x": [30, 31]})
    with pytest.raises(DataError, match=r"wider `data\.edges`"):
        halves(cells, 20, settings={"p11": thin}).run()
    assert halves(cells, 20, settings={"p12": thin}).domain().edges == [30, 31]
    assert halves(cells, 20, settings={"p11": ReadSettings(edges={"x": [19, 59]})}).domain().edges == [19, 59]


def test_a_minimum_of_any_size_is_refused_plainly():
    with pytest.raises(DataError, match="min_bin_rows"):
        halves(list(range(80)), 10**30).run()


def test_an_older_peer_is_named_only_if_there_are_edges_to_check():
    with pytest.raises(OpenError, match="older release at p11"):
        halves(list(range(80)), 2, older=["p11"]).run()
    assert halves(list("abcd"), 20, older=["p11"]).domain().size == 4
    assert not (unbounded := halves(list(range(80)), 0, older=["p11"], bins=2)).domain().top
    assert not unbounded.world.received(step="least")


REFINING = Needs(bins_any_numbers=True, refines_edges=True)
BESIDE_ZEROS = [*range(-50, -38), *[0] * 400, *range(1, 41)]


@pytest.mark.parametrize(("least", "edges"), [(10, [-1, 0, 20]), (20, [0, 20]), (10**30, [])])
def test_a_new_boosting_session_merges_thin_bins(least, edges):
    assert halves(BESIDE_ZEROS, least, bins=4, needs=REFINING, version=3).domain().edges == edges


@pytest.mark.parametrize(("needs", "version"), [(Needs(), 3), (REFINING, 2)], ids=["id3", "released helper"])
def test_other_sessions_keep_the_plain_edges(needs, version):
    preparing = halves(BESIDE_ZEROS, 0, bins=4, needs=needs, version=3, helpers=1)
    preparing.versions["h1"] = version
    domain = preparing.domain()
    assert (domain.edges, domain.top) == plain_bins(BESIDE_ZEROS, 4)
    assert -1 not in domain.edges


def test_another_partys_thin_fixed_edges_are_still_refused():
    with pytest.raises(DataError, match=r"wider `data\.edges`"):
        halves(list(range(80)), 20, settings={"p11": ReadSettings(edges={"x": [3]})}, needs=REFINING, version=3).run()
