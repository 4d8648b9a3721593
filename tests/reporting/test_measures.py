"""The measures from counts and means, against scikit-learn on the rows themselves."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn import metrics

from partyd.evaluation.run import compare_scores
from partyd.learners.boosting.loss import LogLoss
from partyd.reporting.report import Report
from tests.reporting.examples import drawn, loss_of, validated


def told(classes, labels, margins, **how):
    """The class party's view, and the report's `validation` as strict JSON reads it."""
    view = validated(classes, labels, margins, **how)["p21"]
    return view, json.loads(json.dumps(Report.of(view).to_json(), allow_nan=False))["validation"]


@pytest.mark.parametrize("spread", [0.7, 1.5, 12])
def test_two_classes(spread):
    labels, margins = drawn(2, 5000, spread=spread)
    view, got = told(["no", "yes"], labels, margins, kept=4, grown=9)
    chances = 1 / (1 + np.exp(-margins[:, 0]))
    alarms, caught, _ = metrics.roc_curve(labels, margins[:, 0])
    assert (got["rows"], got["positive"], len(got["loss"])) == (5000, "yes", 9)
    assert got["auc"] == pytest.approx(metrics.roc_auc_score(labels, margins[:, 0]), abs=0.001)
    assert got["ks"] == pytest.approx((caught - alarms).max(), abs=0.01)
    assert got["average_precision"] == pytest.approx(metrics.average_precision_score(labels, margins[:, 0]), abs=0.01)
    assert got["accuracy"] == metrics.accuracy_score(labels, chances > 0.5)
    assert got["log_loss"] == pytest.approx(metrics.log_loss(labels, chances))
    blind = metrics.log_loss(labels, np.full(5000, 1 / (1 + np.exp(-view.base[0]))))
    assert got["baselines"]["log_loss"] == pytest.approx(blind) == got["loss_without_trees"]
    xs, ys = ([point[f"{kind}_positive_rate"] for point in got["roc"]] for kind in ("false", "true"))
    assert metrics.auc(xs, ys) == pytest.approx(got["auc"])


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 1), st.sampled_from([-256, -40, -3, -1, 0, 2, 17, 255])), min_size=1))
def test_margins_in_the_middle_of_their_bins_give_all_that_evaluate_gives(rows):
    labels, bins = np.array(rows).T
    margins = (bins[:, None] + 0.5) / 16
    view, got = told(["no", "yes"], labels, margins)
    due = compare_scores(view, np.array(view.classes, object)[labels], LogLoss().link(margins)).to_json()
    assert due.keys() - got.keys() == {"records", "unanswered", "unlabelled"}
    assert leaves({key: got[key] for key in due if key in got}) == pytest.approx(
        leaves({key: due[key] for key in due if key in got})
    )


def leaves(value, path=""):
    if not isinstance(value, dict | list):
        return {path: value}
    parts = value.items() if isinstance(value, dict) else enumerate(value)
    return {name: leaf for key, part in parts for name, leaf in leaves(part, f"{path}/{key}").items()}


def test_one_class_among_the_held_out_rows_has_no_ranking():
    labels, margins = np.zeros(200, int), drawn(2, 200)[1]
    view, got = told(["no", "yes"], labels, margins)
    assert [got[key] for key in ("auc", "ks", "average_precision", "deciles", "roc")] == [None, None, None, [], []]
    assert got["accuracy"] == np.mean(margins < 0)
    assert "no AUC" in Report.of(view).warnings()[0]


def test_many_classes_have_only_what_a_confusion_table_gives():
    labels, margins = drawn(4)
    view, got = told(list("abcd"), labels, margins)
    predicted = margins.argmax(axis=1)
    assert got["accuracy"] == metrics.accuracy_score(labels, predicted)
    assert got["baselines"] == {"accuracy": np.mean(labels == 0)}
    matrix = [list(row.values()) for row in got["confusion"].values()]
    assert matrix == metrics.confusion_matrix(labels, predicted).tolist()
    recalls = [row["recall"] for row in got["classes"].values()]
    assert recalls == pytest.approx(metrics.recall_score(labels, predicted, average=None))
    assert got["loss_without_trees"] == pytest.approx(loss_of(4, labels, np.tile(view.base, (len(labels), 1))))
    assert not {"auc", "log_loss", "deciles"} & got.keys()


def test_a_number():
    labels, margins = drawn(0)
    view, got = told([], labels, margins, kept=3, grown=8)
    blind = np.full(len(labels), view.base[0])
    for measures, predicted in ((got, margins[:, 0]), (got["baselines"], blind)):
        assert measures["r2"] == pytest.approx(metrics.r2_score(labels, predicted))
        assert measures["rmse"] == pytest.approx(metrics.mean_squared_error(labels, predicted) ** 0.5)
    assert got["mae"] == pytest.approx(metrics.mean_absolute_error(labels, margins[:, 0]))
    assert got["baselines"]["mae"] is None


def test_equal_labels_have_no_r2():
    view, got = told([], np.full(100, 38.0), np.full((100, 1), 38.25))
    assert (got["r2"], got["baselines"]["r2"], got["rmse"], got["baselines"]["rmse"]) == (None, None, 0.25, 0.5)
    assert "no R²" in Report.of(view).warnings()[0]
