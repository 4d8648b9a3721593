"""`partyd score` and `partyd evaluate`, on real daemons."""

import json

import pytest

from tests.support.daemons import HEADER, RECORDS, ROWS, read_csv

NO, YES = f"{HEADER[-1]}-no", f"{HEADER[-1]}-yes"
TERMS = ["--learner", "boost", "--trees", 3, "--max-depth", 2, "--learning-rate", 1, "--l2", 0.5]


@pytest.fixture(scope="module")
def boosted(shared_grid):
    return shared_grid.train(*TERMS)


def relabel(grid, labels):
    for party in ("p21", "p22"):
        for file in ("data.csv", "records.csv"):
            grid.rewrite(party, file, lambda rows: [rows[0], *([*row[:-1], labels[row[-1]]] for row in rows[1:])])


def test_score_prints_each_classs_probability_in_the_order_asked(grid, boosted, tmp_path):
    first, *others = ids = grid.ids(1)[::-1]
    (tmp_path / "ids.txt").write_text("\n".join([*others, first]))
    header, *rows = read_csv(grid.ok("p11", "score", boosted, first, "--ids", tmp_path / "ids.txt"))
    assert header == ["id", NO, YES] and [row[0] for row in rows] == [*ids, first]
    unused = {"value": None, "missing_at": None, "withheld": False}
    assert grid.json("p21", "score", boosted, *ids, first) == [
        {"id": record, "probabilities": {NO: float(no), YES: float(yes)}, **unused} for record, no, yes in rows
    ]
    likelier = {record: YES if float(yes) > float(no) else NO for record, no, yes in rows}
    assert grid.classify("p11", boosted, ids) == likelier and len(set(likelier.values())) == 2


def test_score_answers_the_rest_when_a_party_lacks_an_id(grid, boosted):
    lacked, held = grid.ids(1)[:2]
    grid.rewrite("p21", "records.csv", lambda rows: [row for row in rows if row[0] != lacked])
    result = grid.run("p11", "score", boosted, lacked, held, "=1+1")
    _, first, second, third = read_csv(result.stdout)
    assert first == [lacked, "", ""] and third == ["'=1+1", "", ""]
    assert float(second[1]) + float(second[2]) == pytest.approx(1)
    assert result.exit_code == 1 and "p21 has no record for" in result.stderr
    assert grid.json("p21", "evaluate", boosted)["records"] == 11


def test_what_cannot_be_scored_is_refused(grid, model, boosted, tmp_path):
    assert "gives labels only" in grid.fails("p11", "score", model, "1")
    assert "at least one ID" in grid.run("p11", "score", boosted).stderr
    before = grid.json("p11", "audit")
    assert "not a class of the model" in grid.fails("p21", "evaluate", boosted, "--positive", "maybe")
    assert "only to a boosted model" in grid.fails("p21", "evaluate", model, "--positive", YES)
    assert "no folder" in grid.run("p21", "evaluate", boosted, "--html", tmp_path / "no/report.html").stderr
    assert grid.json("p11", "audit") == before, "a query was spent"
    relabel(grid, {NO: "", YES: ""})
    assert "12 have no label" in grid.fails("p21", "evaluate", boosted)


def test_evaluate_measures_the_scores_of_the_records_that_it_can_compare(grid, boosted, tmp_path):
    unlabelled, lacked, *ids = grid.ids(1)
    grid.rewrite("p21", "records.csv", lambda rows: [[*row[:-1], ""] if row[0] == unlabelled else row for row in rows])
    grid.rewrite("p11", "records.csv", lambda rows: [row for row in rows if row[0] != lacked])
    scores = {one["id"]: one["probabilities"][YES] for one in grid.json("p11", "score", boosted, *ids)}
    yeses, noes = ([scores[record] for record in ids if RECORDS[record][-1] == label] for label in (YES, NO))
    wins = [(yes > no) + (yes == no) / 2 for yes in yeses for no in noes]

    facts = grid.json("p21", "evaluate", boosted, "--html", tmp_path / "report.html")
    assert (facts["records"], facts["unlabelled"], facts["unanswered"]) == (10, 1, 1)
    assert facts["auc"] == pytest.approx(sum(wins) / len(wins)) and facts["auc"] > 0.7
    assert f"{facts['auc']:.3f}" in grid.ok("p21", "evaluate", boosted)
    page = (tmp_path / "report.html").read_text()
    assert "ROC curve" in page and f"{facts['auc']:.3f}" in page
    assert not any(record in page + json.dumps(facts) for record in RECORDS)


def test_training_rows_that_are_withheld_name_the_setting(grid, boosted):
    seen = grid.ids(1, ROWS)[0]
    for party in ("p11", "p21"):
        row = next(row for row in read_csv((grid.folder / party / "data.csv").read_text()) if row[0] == seen)
        grid.rewrite(party, "records.csv", lambda rows, row=row: [*rows, row])
    with grid.reconfigured(p21={"policy": {}}):
        assert "p21 withholds 1 training row" in grid.fails("p11", "score", boosted, seen)
        result = grid.run("p21", "evaluate", boosted, "--json")
    assert json.loads(result.stdout)["unanswered"] == 1 and "policy.classify.training_rows" in result.stderr


def test_a_tree_gets_a_plain_report(grid, model, tmp_path):
    assert grid.ok("p21", "evaluate", model, "--html", tmp_path / "report.html") == grid.ok("p21", "evaluate", model)
    page = (tmp_path / "report.html").read_text()
    assert "Confusion matrix" in page and "<svg" not in page
    assert (tmp_path / "report.html").stat().st_mode & 0o777 == 0o600


def test_classes_in_the_header_stay_text(grid):
    relabel(grid, {NO: "=cmd|'x'", YES: 'a;"b"'})
    assert grid.ok("p11", "score", grid.train(*TERMS), grid.ids(1)[0]).startswith('id,\'=cmd|\'x\',"a;""b"""\n')


def test_tiny_negative_numbers_are_scored_and_evaluated(grid):
    labels = {NO: -1e-30, YES: -5e-30}
    relabel(grid, labels)
    name = grid.train(*TERMS, "--task", "regress")
    header, *rows = read_csv(grid.ok("p11", "score", name, *grid.ids(1)))
    assert header == ["id", "value"] and all(-9e-30 < float(value) < 3e-30 for _, value in rows)
    misses = [abs(float(value) - labels[RECORDS[record][-1]]) for record, value in rows]
    facts = grid.json("p21", "evaluate", name)
    assert facts["mae"] == pytest.approx(sum(misses) / 12, rel=1e-9, abs=0) and facts["mae"] < facts["baselines"]["mae"]

    grid.rewrite("p21", "records.csv", lambda rows: [*rows[:-1], [*rows[-1][:-1], "n/a"]])
    result = grid.run("p21", "evaluate", name)
    assert result.exit_code == 0 and 'line 13: the label "n/a" is not a number' in result.stderr


def test_evaluate_says_what_repeats_it_spends_and_refuses_when_they_are_gone(grid, boosted):
    policy = {"policy": {"classify": {"repeats_per_id": 2}}}
    with grid.reconfigured(p21=policy):
        first, second = (grid.run("p21", "evaluate", boosted).stderr for _ in range(2))
        assert "spends up to 1 of the 2 answers" in first and "at least 1 left" in first
        assert "12 of 12 people will have none left" in second
        before = grid.json("p11", "audit")
        assert "Nothing was spent. Wait" in grid.fails("p21", "evaluate", boosted)
        assert grid.json("p11", "audit") == before
    with grid.reconfigured(p11={"policy": {"classify": {"repeats_per_id": 1}}}):
        grid.ok("p21", "evaluate", boosted)
        said = grid.fails("p21", "evaluate", boosted)
    assert "asked about too often. Wait" in said and "training" not in said and "lacks" not in said
