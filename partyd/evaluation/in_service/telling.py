"""A study's tables, for the terminal and as a web page."""

from collections.abc import Sequence

from partyd.base.text import printable
from partyd.evaluation.in_service import stability
from partyd.evaluation.in_service.groups import group_name
from partyd.evaluation.in_service.study import Measured
from partyd.evaluation.report.page import BASELINE_NOTE, document, render_report
from partyd.evaluation.report.parts import table_section
from partyd.evaluation.result import Sheet, figure, measure_rows, some
from partyd.model.render.markup import escaped


def sheets(results: Sequence[Measured], by: str | None) -> list[Sheet]:
    """What there is to tell beyond one model's own evaluation."""
    named = {one.view.model: one for one in results}
    found = [_side_by_side(named)] if len(results) > 1 else []
    if len(results) == 1 and (shift := results[0].stability):
        rows = [["", "PSI"], ["scores", stability.shift_text(shift)]]
        found.append(Sheet("stability", "Stability against validation", stability.NOTE, rows))
    if rule := results[0].at_threshold:
        note = f"A record is flagged if its probability of {some([rule.positive])} is {rule.threshold:g} or more."
        found.append(Sheet("threshold", "At the threshold", note, _threshold_rows(named)))
    for number, one in enumerate(results if by else [], 1):
        groups = {group_name(value): group for value, group in one.groups.items()}
        note = "A measure on few records swings by chance."
        found.append(Sheet(f"groups-{number}", f"{one.view.model} by {by}", note, _group_rows(by or "", groups)))
    return found


def _side_by_side(named: dict[str, Measured]) -> Sheet:
    first, *_ = results = list(named.values())
    rows = measure_rows("model", {name: one.result for name, one in named.items()})
    if any(one.gain for one in results):
        gains = [f"{one.auc:+.3f} ({one.low:+.3f} to {one.high:+.3f})" if (one := m.gain) else "" for m in results]
        rows = _with_column(rows, f"AUC over {first.view.model} (95%)", gains)
    left_out = f" It has {first.result.left_out()}." if first.result.left_out() else ""
    note = f"The table is of the {first.result.records:,} records that every model answered.{left_out}"
    return Sheet("models", "On the same people", note, _with_stability(rows, results))


def _threshold_rows(named: dict[str, Measured]) -> list[list[str]]:
    rules = {name: one.at_threshold for name, one in named.items() if one.at_threshold}
    cells = [list(rule.to_json().items())[2:] for rule in rules.values()]
    rows = [
        [row[0][0].replace("_", " "), *(f"{value:,}" if isinstance(value, int) else figure(value) for _, value in row)]
        for row in zip(*cells, strict=True)
    ]
    return [["", *rules], *rows]


def _group_rows(by: str, groups: dict[str, Measured]) -> list[list[str]]:
    results = list(groups.values())
    rows = measure_rows(by, {name: one.result for name, one in groups.items()})
    rows = _with_column(rows, "records", [f"{one.result.records:,}" for one in results], at=1)
    rules = [one.at_threshold.rates() for one in results if one.at_threshold]
    for key in ("flagged", "precision", "recall") if rules else ():
        rows = _with_column(rows, key, [figure(rates[key]) for rates in rules])
    return _with_stability(rows, results)


def _with_stability(rows: list[list[str]], results: list[Measured]) -> list[list[str]]:
    shifts = [one.stability for one in results]
    return _with_column(rows, "PSI of scores", list(map(stability.shift_text, shifts))) if any(shifts) else rows


def _with_column(rows: list[list[str]], name: str, cells: list[str], at: int | None = None) -> list[list[str]]:
    at = at or len(rows[0])
    return [[*row[:at], cell, *row[at:]] for row, cell in zip(rows, [name, *cells], strict=True)]


def warnings(results: Sequence[Measured]) -> list[str]:
    return [f"{one.view.model}: " * (len(results) > 1) + line for one in results for line in one.warnings()]


def study_text(results: Sequence[Measured], by: str | None) -> str:
    own = [results[0].result.text()] if len(results) == 1 else []
    return "\n\n".join([*own, *("\n".join(map(printable, one.lines())) for one in sheets(results, by))])


def study_page(results: Sequence[Measured], by: str | None) -> str:
    first, parts = results[0], [table_section(*one, wide=len(one.rows[0]) > 4) for one in sheets(results, by)]
    if len(results) == 1:
        return render_report(first.result, first.view, parts)
    lead = f"On labelled records of layer {first.view.layer}, at <b>{escaped(first.view.party)}</b>."
    title = f"Evaluation of {', '.join(one.view.model for one in results)}"
    return document(title, lead, warnings(results), [], parts, [BASELINE_NOTE])
