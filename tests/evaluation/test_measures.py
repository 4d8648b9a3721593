"""The measures, against values worked by hand and against scikit-learn."""

import json
from collections import Counter
from math import log, sqrt

import numpy as np
import pytest
from pytest import approx

from partyd.base.errors import ConfigError
from partyd.evaluation.chances import ChanceEvaluation
from partyd.evaluation.labels import LabelEvaluation
from tests.evaluation.examples import drawn, numbers, two

RANKS = ("auc", "ks", "average_precision")


def facts_of(result):
    return json.loads(json.dumps(result.to_json(), allow_nan=False))


def test_two_classes_with_a_tie():
    facts = facts_of(two("yynnn", [0.9, 0.6, 0.6, 0.2, 0.1]))
    assert facts["positive"] == "y"
    assert facts["auc"] == approx(5.5 / 6)  # of six pairs, one is tied
    assert facts["ks"] == approx(1 - 1 / 3)
    assert facts["average_precision"] == approx(1 / 2 * 1 + 1 / 2 * 2 / 3)
    assert facts["log_loss"] == approx(-log(0.9 * 0.6 * 0.4 * 0.8 * 0.9) / 5)
    assert facts["accuracy"] == 4 / 5
    blind_loss = -log(0.25**2 * 0.75**3) / 5
    blind = {"auc": 0.5, "ks": 0, "average_precision": 2 / 5, "log_loss": blind_loss, "accuracy": 3 / 5}
    assert facts["baselines"] == approx(blind)


def test_a_model_that_knows_nothing_meets_its_baselines_in_any_order_of_records():
    facts = facts_of(two("yyynnnnnnnnn", [0.25] * 12))
    assert {key: facts[key] for key in facts["baselines"]} == approx(facts["baselines"])
    assert [one["lift"] for one in facts["deciles"]] == approx([1] * 10)


def test_deciles_share_out_a_tie_across_their_border():
    deciles = two("yyn" + "n" * 6 + "y", [0.9, 0.7, 0.7, *np.linspace(0.6, 0, 7)]).deciles("y")
    assert [one["actual"] for one in deciles] == approx([1, 0.5, 0.5, 0, 0, 0, 0, 0, 0, 1])
    assert [one["predicted"] for one in deciles[:4]] == approx([0.9, 0.7, 0.7, 0.6])
    assert deciles[0]["lift"] == approx(10 / 3)
    assert [one["caught"] for one in deciles] == approx([1 / 3, 1 / 2, *[2 / 3] * 7, 1])


def test_the_class_ranked_is_the_rarer_in_training_unless_one_is_named():
    result = two("yynnn", [0.9, 0.6, 0.6, 0.2, 0.1], prior=0.8)
    assert facts_of(result)["average_precision"] == approx(2 / 3 + 1 / 3 * 3 / 4) and "'n'" in result.text()
    assert facts_of(result.about("Y"))["average_precision"] == approx(5 / 6)
    assert two("yn", [1, 0], prior=0.5).positive == "y"
    with pytest.raises(ConfigError, match="'maybe' is not a class of the model"):
        result.about("maybe")
    with pytest.raises(ConfigError, match="only to a boosted model of classes"):
        numbers([1], [1]).about("1")


def test_records_of_one_class_have_no_ranking():
    result = two("nnn", [0.5, 0.25, 1])
    facts = facts_of(result)
    assert [facts[key] for key in RANKS] == [None] * 3 and facts["deciles"] == []
    assert facts["log_loss"] == approx(-log(0.5 * 0.75 * 2**-52) / 3)
    assert facts["accuracy"] == 2 / 3  # a tie goes to the first class
    assert "no AUC for 'n', 'y'" in result.warnings()[0]


def test_a_class_that_training_never_saw_is_wrong_and_among_the_rest():
    result = two("ynz", [0.6, 0.2, 0.9])
    facts = facts_of(result)
    assert (facts["accuracy"], facts["auc"], facts["log_loss"]) == approx((2 / 3, 1 / 2, -log(0.6 * 0.8) / 2))
    assert facts["classes"]["z"] == {"records": 1, "precision": None, "recall": 0} | dict.fromkeys(RANKS)
    assert "never saw 'z', the class of 1 record" in result.warnings()[0]


def test_many_classes_average_over_those_that_the_records_have():
    chances = np.array([[0.6, 0.3, 0.1], [0.3, 0.1, 0.6], [0.4, 0.5, 0.1], [0.1, 0.7, 0.2]])
    result = ChanceEvaluation(list("abc"), np.array([0.2, 0.5, 0.3]), np.array(list("aabb"), object), chances)
    facts = facts_of(result)
    assert (facts["auc"], facts["ks"], facts["accuracy"]) == approx(((3 / 4 + 1) / 2, (1 / 2 + 1) / 2, 3 / 4))
    assert facts["positive"] is None and result.measures()[0].key == "accuracy"
    assert facts_of(result.about("a"))["auc"] == 3 / 4


@pytest.mark.parametrize("result", [two("", []), numbers([], [])], ids=["classes", "numbers"])
def test_no_records_give_no_measure(result):
    assert {(one.value, one.baseline) for one in result.measures()} == {(None, None)}
    assert facts_of(result)["records"] == 0 and result.text().startswith("0 records")


@pytest.mark.parametrize("size", [1, -1e-200, 3e307])
def test_numbers_of_any_size(size):
    facts = facts_of(numbers(np.array([1, 2, 3]) * size, np.array([1, 4, 2]) * size, base=size))
    assert (facts["rmse"] / abs(size), facts["mae"] / abs(size), facts["r2"]) == approx((sqrt(5 / 3), 1, 1 - 5 / 2))
    assert facts["baselines"]["mae"] / abs(size) == approx(1)
    assert sorted(one["actual"] / size for one in facts["deciles"])[0] == approx(1)


def test_text_keeps_the_digits_of_small_errors_but_not_of_r2():
    lines = numbers([1e-5, 3e-5], [1.5e-5, 3e-5], base=2.001e-5).text().split("\n")
    assert [line.split() for line in lines[3:5]] == [["R²", "0.875", "0.000"], ["RMSE", "3.54e-06", "1e-05"]]


def test_equal_labels_have_no_r2():
    result = numbers([0.1] * 3, [0.1, 0.1, 0.4])
    assert facts_of(result)["r2"] is None and facts_of(result)["mae"] == approx(0.1) and result.warnings()


def test_layers_add_up():
    first, second = two("yn", [0.9, 0.6]), two("ynn", [0.6, 0.2, 0.1])
    first.unanswered, second.unanswered, second.unlabelled = 1, 2, 4
    assert facts_of(first + second) == facts_of(two("ynynn", [0.9, 0.6, 0.6, 0.2, 0.1])) | {
        "unanswered": 3,
        "unlabelled": 4,
    }
    assert facts_of(numbers([1], [2]) + numbers([5], [3])) == facts_of(numbers([1, 5], [2, 3]))


def test_a_trees_text_is_as_released_and_a_class_never_predicted_is_named_apart():
    result = LabelEvaluation(Counter({("no", "no"): 9, ("yes", "no"): 1}), "no", unlabelled=2)
    assert result.text().split("\n") == [
        "accuracy 0.900 on 10 records; majority baseline 0.900",
        "",
        "class  records  precision  recall",
        "no     9        0.900      1.000",
        "yes    1        -          0.000",
        "",
        "true \\ predicted  no  yes",
        "no                9   0",
        "yes               1   0",
        "",
        "left out: 2 without a label, 0 that some party lacks",
    ]
    assert " ".join(result.to_json()) == "records unanswered unlabelled accuracy baseline classes confusion"
    assert "'yes'" in result.warnings()[0] and "--learner boost" in result.warnings()[0]


@pytest.mark.parametrize("levels", [None, 3])
@pytest.mark.parametrize("classes", ["ab", "abcde"])
def test_classes_agree_with_scikit_learn(classes, levels):
    metrics, stats = pytest.importorskip("sklearn.metrics"), pytest.importorskip("scipy.stats")
    result = drawn(list(classes), levels=levels)
    members = result.truth[:, None] == np.array(list(classes))
    y, scores = (members[:, 1:], result.chances[:, 1:]) if len(classes) == 2 else (members, result.chances)
    distances = [stats.ks_2samp(own[has], own[~has]).statistic for own, has in zip(scores.T, y.T, strict=True)]
    expected = {
        "auc": metrics.roc_auc_score(y, scores),
        "ks": np.mean(distances),
        "average_precision": metrics.average_precision_score(y, scores),
        "log_loss": metrics.log_loss(members, result.chances),
        "accuracy": metrics.accuracy_score(members.argmax(axis=1), result.chances.argmax(axis=1)),
    }
    assert {one.key: one.value for one in result.measures()} == approx(expected, rel=1e-9)


def test_numbers_agree_with_scikit_learn():
    metrics = pytest.importorskip("sklearn.metrics")
    truth, noise = np.random.default_rng(1).normal(50, 9, (2, 500))
    functions = metrics.r2_score, metrics.root_mean_squared_error, metrics.mean_absolute_error
    for measure, function in zip(numbers(truth, truth + noise / 9, 49).measures(), functions, strict=True):
        expected = function(truth, truth + noise / 9), function(truth, np.full(500, 49))
        assert (measure.value, measure.baseline) == approx(expected, rel=1e-9)
