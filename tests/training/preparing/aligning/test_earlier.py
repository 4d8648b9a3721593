"""A second session on the same IDs does not align again, and any doubt about the first means aligning afresh."""

import json
import shutil
import stat

import pytest

from partyd.base.errors import DataError
from partyd.training.preparing.aligning.earlier import KEPT
from tests.training.preparing.helpers import Preparing

SETS = range(40), range(10, 40), range(5, 35)
NEW_TERM = {"learner": "boost", "seed": 1}


@pytest.fixture
def session(tmp_path):
    def prepare(*id_sets, policy=None, terms=NEW_TERM, version=3):
        files = {
            f"p{n}1": [["id", f"a{n}"], *([f"person-{key}", f"v{key % 7}"] for key in ids)]
            for n, ids in enumerate(id_sets, 1)
        }
        files[f"p{len(files)}1"][0][1] = "class"
        policy = {party: {"state": tmp_path / party} | (policy or {}).get(party, {}) for party in files}
        return Preparing(files, policy=policy, version=version, **terms)

    return prepare


def reuses(preparing):
    """Either way, the rows must be the common ones, in one order."""
    *others, last = (prepared.table for prepared in preparing.run().values())
    labels = [last.classes[label] for label in last.labels]
    common = set.intersection(*({tuple(row) for row in rows[1:]} for rows in preparing.files.values()))
    assert labels == [cell for _, cell in sorted(common)]
    assert all([table.domains[0].texts[code] for code in table.codes[0]] == labels for table in others)
    return not preparing.world.received(step="intersect")


def test_the_same_sets_in_any_order_are_not_aligned_again(session):
    assert not reuses(session(*SETS))
    assert reuses(again := session(*(ids[::-1] for ids in SETS)))
    assert {one.kind for one in again.world.received(step="align")} == {"announcement"}
    assert all("reusing an earlier alignment" in told[0] for told in again.told.values())


@pytest.mark.parametrize("party", range(3))
def test_one_other_id_at_one_party_means_aligning_afresh(session, party):
    changed = [[99 if key == 20 and n == party else key for key in ids] for n, ids in enumerate(SETS)]
    assert [reuses(session(*sets)) for sets in (SETS, changed, SETS, changed)] == [False, False, True, True]


def flip_a_bit(path):
    stored = json.loads(path.read_text())
    stored["common"] = ("B" if stored["common"][0] == "A" else "A") + stored["common"][1:]
    path.write_text(json.dumps(stored))


HARMS = {
    "flipped": flip_a_bit,
    "cut": lambda path: path.write_bytes(path.read_bytes()[:30]),
    "newer": lambda path: path.write_text(path.read_text().replace('"version":1', '"version":2')),
    "lost": lambda path: shutil.rmtree(path.parent),
}


@pytest.mark.parametrize("harm", HARMS)
def test_a_harmed_result_at_one_party_means_aligning_afresh_once(session, tmp_path, harm):
    session(*SETS).run()
    (path,) = tmp_path.glob("p21/alignments/*/*.json")
    HARMS[harm](path)
    assert [reuses(session(*SETS)) for _ in range(2)] == [False, True]


def test_a_folder_that_cannot_be_written_stops_nothing(session, tmp_path, caplog):
    (tmp_path / "p21").write_text("")
    assert [reuses(session(*SETS)) for _ in range(2)] == [False, False]
    assert "the next session will align afresh" in caplog.text


def test_the_results_used_last_are_kept_privately_and_without_ids(session, tmp_path):
    def reuses_table(number):
        return reuses(session(range(number, 20), range(15), range(15)))

    assert not any(map(reuses_table, range(KEPT)))
    assert reuses_table(0) and not reuses_table(KEPT)
    assert reuses_table(0) and reuses_table(2) and not reuses_table(1)
    paths = list(tmp_path.glob("*/alignments/*/*"))
    assert len(paths) == 3 * KEPT
    assert all(stat.S_IMODE(path.stat().st_mode) == 0o600 and "person" not in path.read_text() for path in paths)


@pytest.mark.parametrize(
    ("strict", "words"), [({"min_overlap_rows": 26}, "Fewer than 26"), ({"min_overlap": 0.9}, "Only 25 of")]
)
def test_todays_minimums_hold(session, strict, words):
    session(*SETS).run()
    with pytest.raises(DataError, match=words):
        (again := session(*SETS, policy={"p21": strict})).run()
    assert not again.world.received(step="intersect")


@pytest.mark.parametrize(
    "older",
    [
        {"terms": {}},
        {"version": 2},
    ],
)
def test_id3_and_a_session_with_an_older_member_neither_keep_nor_reuse(session, tmp_path, older):
    assert not reuses(session(*SETS, **older)) and not list(tmp_path.iterdir())
    session(*SETS).run()
    assert not reuses(again := session(*SETS, **older)) and not again.world.received(step="earlier")


def test_a_party_that_has_not_agreed_keeps_and_names_no_result(session, tmp_path):
    unwilling = {"policy": {"p21": {"state": None}}}
    assert not reuses(session(*SETS, **unwilling)) and not (tmp_path / "p21").exists()
    session(*SETS).run()
    assert not reuses(again := session(*SETS, **unwilling))
    assert {len(one.body.numbers) for one in again.world.received(step="earlier") if one.sender == "p21"} == {1}


def test_what_is_told_does_not_follow_from_the_ids(session, tmp_path):
    def told():
        session(*SETS).run()
        again = session(*SETS)
        assert reuses(again)
        for party in again.files:
            shutil.rmtree(tmp_path / party)
        return {number for one in again.world.received(step="earlier") for number in one.body.numbers}

    first, second = told(), told()
    assert len(first) == 4 and not first & second


def test_each_pair_reuses_its_own_result_in_a_fresh_order(session):
    def run(*sets):
        preparing = session(*sets, terms={"learner": "boost", "keep_unmatched": True})
        first, _, last = (prepared.table for prepared in preparing.run().values())
        cells, labels = [first.domains[0].texts[code] for code in first.codes[0]], last.labels.tolist()
        assert all(cell in ("", last.classes[label]) for cell, label in zip(cells, labels, strict=True))
        assert cells.count("") == 5
        return {one.sender for one in preparing.world.received(step="intersect")}, labels

    (aligned, order), (again, next_order) = run(range(30), *SETS[1:]), run(range(30), *SETS[1:])
    assert (aligned, again) == ({"p11", "p21", "p31"}, set()) and order != next_order
    assert run(range(30), range(9, 40), SETS[2])[0] == {"p21", "p31"}
