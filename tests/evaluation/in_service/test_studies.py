"""`evaluate` on other records, on several models, at a threshold and by groups, and `stability`, on real daemons."""

import json

import pytest

from tests.support.daemons import HEADER, RECORDS, read_csv
from tests.support.session import as_csv

YES = f"{HEADER[-1]}-yes"


def own_records(grid, party="p21"):
    return read_csv((grid.folder / party / "records.csv").read_text())


def written(path, rows):
    path.write_bytes(as_csv(rows))
    return path


def flipped(rows):
    """Each of the party's attributes, which have the values 0 and 1, has the other."""
    return [rows[0], *([row[0], *(f"{c[:-1]}{1 - int(c[-1])}" for c in row[1:-1]), row[-1]] for row in rows[1:])]


def asked(grid):
    return grid.json("p11", "audit")["classify"]


def test_another_file_gives_the_labels_and_the_own_attributes(grid, deep, tmp_path):
    rows, usual = own_records(grid), grid.json("p21", "evaluate", deep)
    other = grid.json("p21", "evaluate", deep, "--records", written(tmp_path / "other.csv", flipped(rows)))
    assert other["auc"] != usual["auc"]
    outcomes = written(tmp_path / "outcomes.csv", [[row[0], row[-1]] for row in rows])
    result = grid.run("p21", "evaluate", deep, "--records", outcomes, "--json")
    assert json.loads(result.stdout) == usual and "come from its stored records" in result.stderr
    grid.rewrite("p21", "records.csv", flipped)
    assert grid.json("p21", "evaluate", deep) == other


def test_what_cannot_be_done_is_refused_before_a_query(grid, model, stump, deep, tmp_path):
    rows, before = own_records(grid), asked(grid)
    lacking = written(tmp_path / "lacking.csv", [[row[0], *row[2:]] for row in rows])
    for words, error in [
        ([deep, "--records", lacking], "which the model"),
        ([deep, "--records", tmp_path / "absent.csv"], "absent.csv"),
        ([deep, "--by", "month"], "no column"),
        ([deep, "--threshold", "nan"], "from 0 to 1"),
        ([deep, model, "--threshold", 0.5], "only to a boosted model"),
    ]:
        assert error in grid.fails("p21", "evaluate", *words)
    with grid.reconfigured(p11={"policy": {"classify": {"ids_per_hour": 20}}}):
        assert "needs 24" in grid.fails("p21", "evaluate", stump, deep)
        whole = written(tmp_path / "whole.csv", rows)
        assert "policy.classify.facts" in grid.fails("p21", "evaluate", deep, "--records", whole)
    assert "--validation" in grid.fails("p21", "stability", deep, "--scores")
    assert asked(grid) == before


def test_several_models_are_measured_on_those_whom_all_answer(grid, stump, deep, tmp_path):
    # The stump asks only the class column, so it has an answer for somebody whom the partner lacks.
    grid.rewrite("p11", "records.csv", lambda rows: rows[:-2])
    alone = [grid.json("p21", "evaluate", one) for one in (stump, deep)]
    both = grid.json("p21", "evaluate", stump, deep, "--html", tmp_path / "both.html")
    assert [one["records"] for one in alone] == [12, 10] and both[1] == alone[1]
    assert (both[0]["model"], both[0]["records"], both[0]["unanswered"]) == (stump, 10, 2)
    assert f"{both[0]['auc']:.3f}" in (tmp_path / "both.html").read_text()


def test_a_threshold_by_month(grid, deep, tmp_path):
    ids = grid.ids(1)
    months = {record: ["10", "9", "", "9"][at % 4] for at, record in enumerate(ids)}
    grid.rewrite("p21", "records.csv", lambda rows: [[*row, months.get(row[0], "<i>")] for row in rows])
    scores = {one["id"]: one["probabilities"][YES] for one in grid.json("p21", "score", deep, *ids)}
    threshold = sorted(scores.values())[6]
    words = ["evaluate", deep, "--positive", YES, "--threshold", repr(threshold), "--by", "<i>"]
    found = grid.json("p21", *words, "--html", tmp_path / "page.html")
    assert [(one["value"], one["records"]) for one in found["groups"]] == [("9", 6), ("10", 3), ("", 3)]
    for group in [found, *found["groups"]]:
        flagged = [one for one in ids if months[one] == group.get("value", months[one]) and scores[one] >= threshold]
        caught = sum(RECORDS[one][-1] == YES for one in flagged)
        rule = group["at_threshold"]
        assert (rule["true_positives"], rule["false_positives"]) == (caught, len(flagged) - caught)
    assert "<i>" not in (tmp_path / "page.html").read_text() and "(empty)" in grid.ok("p21", *words)


def test_a_partner_sees_which_of_its_attributes_shifted_and_asks_nobody(grid, deep, tmp_path):
    header, *trained = read_csv((grid.folder / "p11/data.csv").read_text())
    rows = [
        [f"{row[0]}-{copy}", row[1], trained[0][2] if copy else row[2], copy] for copy in range(5) for row in trained
    ]
    path, before = written(tmp_path / "today.csv", [[*header, "week"], *rows]), asked(grid)
    result = grid.run("p11", "stability", deep, "--records", path, "--by", "week", "--json")
    found = json.loads(result.stdout)
    assert [one["verdict"] for one in found["attributes"]] == ["stable", "large shift"]
    assert [one["psi"] for one in found["groups"][0]["attributes"]] == pytest.approx([0, 0])
    assert header[2] in result.stderr and header[1] not in result.stderr and asked(grid) == before


def test_a_model_keeps_its_purpose_and_is_compared_by_the_command(grid, stump, deep):
    found = grid.json("p11", "report", stump, deep)
    assert [one["purpose"] for one in found["models"]] == [None, "Rank <b>risks</b>"] and not found["same_people"]
    assert "two different models" in grid.fails("p11", "report", deep, deep)
