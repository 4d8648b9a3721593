"""What a session under --explain stores and opens, against the pooled table."""

import hashlib

import numpy as np
import pytest

from partyd.base.errors import OpenError
from partyd.learners.boosting.export.content import BoostedContent
from partyd.reporting.report import Report
from partyd.reporting.text import report_text
from tests.learners.boosting.test_building import boost, task_of
from tests.support.boosting import HEADER, OpenModel, mixed_rows
from tests.support.explaining import importances, reached
from tests.support.uniform import looks_uniform


def assembled(outcome):
    return BoostedContent.join("test", "id", [BoostedContent.of(view) for view in outcome.views.values()]).to_json()


def check(outcome, rows, weights=1):
    model = OpenModel.of(outcome.views.values())
    due, passes = importances(model, HEADER, rows, weights), model.passes(HEADER, rows)
    names = {view.column: [domain.name for domain in view.domains] for view in outcome.views.values() if view.column}
    for view in outcome.views.values():
        report = Report.of(view).to_json()
        assert report["importance"] == pytest.approx({name: due[name] for name in names.get(view.column, [])}, abs=0.02)
        columns = {str(column): sum(due[name] for name in own) for column, own in names.items()}
        assert report["columns"] == pytest.approx(columns, abs=0.02)
        assert all(share == round(share, 2) for share in [*report["importance"].values(), *report["columns"].values()])
        assert not any(tree.explaining.gains for tree in view.trees)
    for tree in assembled(outcome)["trees"]:
        counts = np.bincount(reached(passes, tree["tests"]), minlength=len(tree["leaves"]))
        assert tree["row_shares"] == pytest.approx(counts / len(rows), abs=1e-8)


@pytest.mark.parametrize(
    ("grid", "classes"), [("4x1", 2), ("2x2", 0), ("2x1", 2), ("2x2 of two firms", 0), ("1x2", 0), ("1x3", 2)]
)
def test_each_column_gets_its_own_importances_and_the_export_has_the_rows_shares(grid, classes):
    rows = mixed_rows(120, classes, seed=1)
    check(boost(rows, grid, explain=True, task=task_of(classes), trees=2, resume_at=[1]), rows)


def test_only_kept_trees_and_trained_rows_count_and_weights_count_only_in_gains():
    rows = mixed_rows(500, 2, seed=2)
    weights = np.array([(0, 1, 3)[n % 3] for n in range(len(rows))])
    terms = {"validation": "0.4", "early_stopping": 1, "trees": 30, "learning_rate": 1, "l2": 0.5, "max_depth": 3}
    outcome = boost(rows, explain=True, weights=weights, **terms)
    assert outcome.views["p31"].trees_grown > len(outcome.views["p31"].trees)
    draws = [int.from_bytes(hashlib.sha256(f"0:{n}".encode()).digest()[:4], "big") for n in range(len(rows))]
    trained = np.flatnonzero(np.array(draws) >= 0.4 * 2**32)
    check(outcome, [rows[n] for n in trained], weights[trained])


def test_a_seed_repeats_importances_and_values_through_a_resume():
    rows = mixed_rows(80, 2, seed=3)
    runs = [boost(rows, explain=True, seed=5, trees=2, resume_at=at).views for at in ([], [1])]

    def values(views):
        saved = ([tree.explaining.saved_for(1) for tree in view.trees] for view in views.values())
        return sum(np.frombuffer(b"".join(one), "<u8").reshape(2, 2, -1)[:, 0] for one in saved).tolist()

    assert values(runs[0]) == values(runs[1])
    assert [view.importance for view in runs[0].values()] == [view.importance for view in runs[1].values()]


def test_a_column_that_is_left_out_has_no_share_and_a_member_alone_stores_only_noise():
    outcome = boost(mixed_rows(80, 2, seed=4), explain=True, without_column=[1], max_depth=4)
    report = Report.of(outcome.views["p11"])
    assert (report.to_json()["importance"], report.to_json()["columns"]["1"]) == ({}, 0)
    assert "column 1: 0%" in report_text(report)
    for view in outcome.views.values():
        assert looks_uniform(b"".join(tree.explaining.saved_for(1) + tree.explaining.part for tree in view.trees))


def test_without_the_term_nothing_is_stored_or_exported():
    outcome = boost(mixed_rows(40, 2, seed=5), "1x2", trees=1)
    view = outcome.views["p11"]
    assert b'"explaining"' not in view.stored() and b'"importance"' not in view.stored()
    assert not Report.of(view).to_json()["columns"] and "row_shares" not in assembled(outcome)["trees"][0]


def test_many_classes_are_refused():
    with pytest.raises(OpenError, match="--explain is for two classes or a number"):
        boost(mixed_rows(40, 3, seed=6), explain=True)
