"""Which protocol a layer aligns by, what its parties are told, and the least overlap under the quick one."""

import pytest

from partyd.base.errors import DataError, PeerError
from partyd.training.preparing.aligning import overlap
from tests.training.preparing.helpers import Preparing

ALL = ("p11", "p21", "p31")
UNEQUAL = range(40), range(10, 40), range(5, 35)


def layer_of(*id_sets, willing=ALL, strict=None, **options):
    """Each row's one cell follows from its ID, so that the order of the rows shows."""
    files = {f"p{n}1": [["id", f"a{n}"], *([key, f"v{key % 4}"] for key in ids)] for n, ids in enumerate(id_sets, 1)}
    files[f"p{len(files)}1"][0][1] = "class"
    policy = {party: {"quick_alignment": party in willing} for party in files}
    policy["p11"] |= strict or {}
    return Preparing(files, policy=policy, **options)


def was_quick(preparing):
    return bool(preparing.world.received(kind="ot_table", step="align"))


@pytest.mark.parametrize("sets", [UNEQUAL, (range(35), range(44, 9, -1), range(5, 40))])
def test_both_protocols_give_the_same_rows_in_the_same_order(sets, caplog):
    caplog.set_level("INFO")
    quick, curve = layer_of(*sets), layer_of(*sets, willing=())
    for preparing in (quick, curve):
        first, _, last = (prepared.table for prepared in preparing.run().values())
        assert [last.classes[label] for label in last.labels] == [f"v{key % 4}" for key in range(10, 35)]
        assert first.codes[0].tolist() == last.labels.tolist()
    assert was_quick(quick) and not was_quick(curve)
    assert all(told[0].startswith("aligning by the quick protocol") for told in quick.told.values())
    assert caplog.messages == ["aligning on the curve"] * 3


def test_equal_sets_keep_their_short_cut():
    preparing = layer_of(range(20), range(19, -1, -1), range(20))
    assert preparing.run()["p11"].table.rows == 20
    assert not preparing.world.received(step="intersect")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"willing": ["p21"]}, "needs `policy.quick_alignment: true` at p11, p31."),
        ({"older": ["p31"]}, "needs an upgrade at p31."),
    ],
)
def test_a_large_layer_on_the_curve_is_told_who_holds_it_back(monkeypatch, options, cause):
    small = layer_of(*UNEQUAL, **options)
    small.run()
    assert not was_quick(small) and "quick" not in str(small.told)
    monkeypatch.setattr(overlap, "MANY_IDS", 30)
    large = layer_of(*UNEQUAL, **options)
    large.run()
    assert not was_quick(large) and all(cause in told[0] for told in large.told.values())


@pytest.mark.parametrize(
    ("strict", "words"), [({"min_overlap_rows": 26}, "Fewer than 26"), ({"min_overlap": 0.9}, "Only 25 of")]
)
def test_a_refused_overlap_is_sent_to_nobody(strict, words):
    preparing = layer_of(*UNEQUAL, strict=strict)
    with pytest.raises(DataError, match=words):
        preparing.run()
    assert was_quick(preparing) and not preparing.world.received(kind="common_ids")


@pytest.mark.parametrize("numbers", [[2**24, 0, 1], [30, 0, 2], [30, 0]])
def test_a_malformed_plan_names_its_sender(numbers):
    def tamper(sender, receiver, frame):
        if sender == "p21" and frame.step.endswith("least"):
            frame.announcement.numbers[:] = numbers

    preparing = layer_of(*UNEQUAL)
    preparing.world.tamper = tamper
    with pytest.raises(PeerError, match=r"p21 sent .* malformed Announcement"):
        preparing.run()
