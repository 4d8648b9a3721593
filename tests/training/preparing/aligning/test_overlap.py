"""Nobody learns an overlap under `policy.min_overlap_rows`, and the coordinator hears no count of rows."""

import pytest

from partyd.base.errors import DataError
from partyd.protocols.sets import decoys
from partyd.training.prepared import Needs
from tests.training.preparing.helpers import Preparing


@pytest.fixture(autouse=True)
def few_decoys(monkeypatch):
    monkeypatch.setattr(decoys, "SPREAD", 16)


def layer_of(*id_sets, strict, least=10, **options):
    files = {f"p{n}1": [["id", f"a{n}"], *([key, "v"] for key in ids)] for n, ids in enumerate(id_sets, 1)}
    files[f"p{len(files)}1"][0][1] = "class"
    return Preparing(files, policy={strict: {"min_overlap_rows": least}}, **options)


def refusal(preparing, kind=DataError):
    with pytest.raises(kind) as caught:
        preparing.run()
    assert not any(preparing.told.values()) and not preparing.world.received(step="decrypt")
    return str(caught.value).partition("IDs in")[0], caught.value.public


@pytest.mark.parametrize("strict", ["p11", "p21", "p31"])
@pytest.mark.parametrize("sets", [([3], range(20), range(20)), (range(20), range(20), [99]), ([3], [3], [3])])
def test_a_small_table_is_refused_before_it_is_compared(sets, strict):
    preparing = layer_of(*sets, strict=strict)
    assert f"`policy.min_overlap_rows` of {strict}" in refusal(preparing)[1]
    assert not preparing.world.received(kind="encrypted_sets")


@pytest.mark.parametrize("strict", ["p11", "p21"])
def test_a_padded_probe_gets_one_refusal_whatever_it_hits(strict):
    def heard(hits):
        preparing = layer_of([*range(hits), *range(100, 120 - hits)], range(20), strict=strict)
        said = refusal(preparing)
        told = preparing.world.received(kind="announcement", step="align")
        return said, sorted((one.step, one.receiver, list(one.body.numbers)) for one in told)

    assert heard(0) == heard(1) == heard(9)


@pytest.mark.parametrize("parties", [2, 3, 5])
def test_an_overlap_of_just_the_minimum_trains(parties):
    sets = [[*range(10), *range(100 * n, 100 * n + n)] for n in range(1, parties + 1)]
    assert {prepared.table.rows for prepared in layer_of(*sets, strict="p21").run().values()} == {10}


def test_the_share_is_taken_of_real_rows():
    preparing = layer_of(range(100), range(89, 200), strict="p21")
    assert refusal(preparing)[0].startswith("Only 11 of")


def test_with_an_older_peer_only_the_first_party_can_keep_a_small_overlap_secret():
    probe, full = [3, *range(100, 119)], range(20)
    with pytest.raises(DataError, match="are held by all of p11, p21"):
        (exposed := layer_of(probe, full, strict="p21", older=["p11"])).run()
    assert "the layer learns the size of an overlap" in exposed.told["p21"][0]
    assert not exposed.world.received(step="decrypt")
    assert layer_of(full, range(10, 30), strict="p21", older=["p11"]).run()["p21"].table.rows == 10
    preparing = layer_of(full, probe, strict="p11", older=["p21"])
    assert refusal(preparing)[0].startswith("Fewer than 10")
    assert not preparing.world.received(kind="announcement", step="intersect")
    assert layer_of(full, range(10, 30), strict="p11", older=["p21"]).run()["p21"].table.rows == 10
    assert layer_of(full, full, strict="p21", older=["p11"]).run()["p21"].table.rows == 20


def test_too_many_rows_are_counted_only_for_the_partys_own_operator():
    with pytest.raises(DataError, match="37 rows in all") as caught:
        Preparing.of_attribute("a" * 20, "b" * 17, needs=Needs(most_rows=30)).run()
    assert caught.value.public == "the layers together are past the limit of 30 rows"
