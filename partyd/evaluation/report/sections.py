"""The charts and tables of each kind of evaluation."""

from functools import singledispatch

import numpy as np

from partyd.crypto.arrays import Array
from partyd.evaluation.chances import ChanceEvaluation
from partyd.evaluation.labels import LabelEvaluation, class_rows
from partyd.evaluation.metrics import by_decile, unit_of
from partyd.evaluation.numbers import NumberEvaluation
from partyd.evaluation.report.charts import Axis, Chart
from partyd.evaluation.report.parts import chart_section, confusion_section, table_section
from partyd.evaluation.result import Evaluation, figure, some

SERIES = 6  # the most classes in one chart

_DECILES = Axis("decile, from the highest scores down", 0.5, 10.5, {number: str(number) for number in range(1, 11)})
_DECILE_BORDERS = np.arange(11) + 0.5
_CLASSES_NOTE = "Precision: how often this answer is right. Recall: how many of the class get it."


@singledispatch
def sections(result: Evaluation) -> list[str]:
    raise NotImplementedError(type(result).__name__)


@sections.register
def _labels(result: LabelEvaluation) -> list[str]:
    classes = table_section("classes", "Each class", _CLASSES_NOTE, class_rows(result.by_class()))
    return [classes, confusion_section(result)]


@sections.register
def _chances(result: ChanceEvaluation) -> list[str]:
    by_size = sorted(result.rankings, key=lambda name: -result.rankings[name].share)
    shown = [name for name in by_size if result.positive in (None, name)][:SERIES]
    parts = [_roc(result, shown), _calibration(result, shown), _lift(result, shown)] if shown else []
    if len(shown) == 1:
        parts.append(_deciles(result, shown[0]))
    classes = table_section("classes", "Each class", _CLASSES_NOTE, class_rows(result.by_class()))
    return [*parts, f'<div class="stack">{classes}{confusion_section(result.labels)}</div>']


def _deciles(result: ChanceEvaluation, name: str) -> str:
    note = f"The share of {some([name])} in each tenth of the records, and how much of it is caught so far."
    return table_section("deciles", "Deciles", note, result.decile_rows(name))


def _roc(result: ChanceEvaluation, shown: list[str]) -> str:
    chart = Chart(Axis.covering("false positive rate", 0, 1), Axis.covering("true positive rate", 0, 1))
    chart.diagonal()
    for number, name in enumerate(shown):
        chart.line(result.rankings[name].false_alarms, result.rankings[name].caught, f"s{number}")
    is_cut = result.positive is None and len(shown) < len(result.rankings)
    subject = f"The {len(shown)} largest classes, each" if is_cut else "Each class" if shown[1:] else some(shown)
    legend = [f"{name}: AUC {result.rankings[name].auc:.3f}" for name in shown]
    note = f"{subject} against the rest. Guessing gives the dashed line."
    return chart_section("roc", "ROC curve", note, chart, legend)


def _calibration(result: ChanceEvaluation, shown: list[str]) -> str:
    curves = [np.array([[one["predicted"], one["actual"]] for one in result.deciles(name)]) for name in shown]
    most = float(np.max(curves))
    chart = Chart(Axis.covering("predicted probability", 0, most), Axis.covering("actual share", 0, most))
    chart.diagonal()
    for number, curve in enumerate(curves):
        chart.line(curve[:, 0], curve[:, 1], f"s{number}")
        chart.dots(curve[:, 0], curve[:, 1], f"s{number}")
    note = "A dot is a tenth of the records. On the dashed line, probabilities come true."
    return chart_section("calibration", "Calibration", note, chart, shown)


def _lift(result: ChanceEvaluation, shown: list[str]) -> str:
    lifts = np.array([[one["lift"] for one in result.deciles(name)] for name in shown])
    chart = Chart(_DECILES, Axis.covering("lift", 0, float(lifts.max())))
    if len(shown) == 1:
        chart.bars(_DECILE_BORDERS, lifts[0], "s0")
    else:
        for number, lift in enumerate(lifts):
            chart.line(range(1, 11), lift, f"s{number}")
            chart.dots(range(1, 11), lift, f"s{number}")
    chart.line([_DECILES.low, _DECILES.high], [1, 1], "guide")
    note = "How many times more common the class is in a tenth than among all records."
    return chart_section("lift", "Lift by decile", note, chart, shown)


@sections.register
def _numbers(result: NumberEvaluation) -> list[str]:
    unit = unit_of(result.truth, result.predicted)
    truth, predicted = result.truth / unit, result.predicted / unit
    deciles = result.deciles()
    rows = [[key, *(figure(decile[key]) for decile in deciles)] for key in ("predicted", "actual")]
    note = "The means of each tenth of the records, from the highest predictions down."
    return [
        _means(truth, predicted, unit),
        _misses(predicted - truth, unit),
        _misses_by_decile(truth, predicted, unit),
        table_section("deciles", "Deciles", note, [["decile", *_DECILES.ticks.values()], *rows]),
    ]


def _means(truth: Array, predicted: Array, unit: float) -> str:
    xs, ys = by_decile(predicted, predicted), by_decile(predicted, truth)
    x, y = (Axis.covering(title, *xs, *ys, unit=unit) for title in ("mean prediction", "mean true value"))
    chart = Chart(x, y)
    chart.diagonal()
    chart.line(xs, ys, "s0")
    chart.dots(xs, ys, "s0")
    note = "A dot is a tenth of the records. On the dashed line, predictions are right on average."
    return chart_section("calibration", "Calibration", note, chart)


def _misses(misses: Array, unit: float) -> str:
    low, high = np.quantile(misses, [0.005, 0.995]).tolist()
    x = Axis.covering("prediction minus true value", low, 0, high, unit=unit)
    counts, borders = np.histogram(misses.clip(x.low, x.high), 4 * (len(x.ticks) - 1), (x.low, x.high))
    chart = Chart(x, Axis.covering("records", 0, max(int(counts.max()), 5)))
    chart.bars(borders, counts, "s0")
    chart.line([0, 0], [0, chart.y.high], "guide")
    return chart_section("errors", "Errors", "How far predictions miss. The outer bars include all beyond them.", chart)


def _misses_by_decile(truth: Array, predicted: Array, unit: float) -> str:
    sizes = by_decile(predicted, np.abs(predicted - truth))
    chart = Chart(_DECILES, Axis.covering("mean absolute error", 0, float(sizes.max()) or 1, unit=unit))
    chart.bars(_DECILE_BORDERS, sizes, "s0")
    note = "Whether high or low predictions miss by more, in each tenth of the records."
    return chart_section("spread", "Error by decile", note, chart)
