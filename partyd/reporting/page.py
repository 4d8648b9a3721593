"""A model card, or a comparison of models, as one self-contained web page."""

import re
from collections.abc import Iterable

from partyd.evaluation.report.page import BASELINE_NOTE, document
from partyd.evaluation.report.parts import chart_section, section, table_section
from partyd.evaluation.report.sections import sections
from partyd.model.render.markup import escaped
from partyd.reporting import card, words
from partyd.reporting.comparison import Comparison
from partyd.reporting.held_out import Means
from partyd.reporting.report import Report
from partyd.terms.session import flag_words

_PARTIAL = "This card has what one member may know. Each other column of the grid has its own attributes on its card."


def report_page(report: Report) -> str:
    view, held_out = report.view, report.held_out
    parts = [
        *_part("The model", _model(report)),
        *_part("Data", _data(report)),
        *_part("Validation", _validation(report)),
        *_part("What drives it", _importances(report)),
        *_part("Privacy", _privacy(report)),
    ]
    measures, footer = (held_out.measures.measures(), [BASELINE_NOTE]) if held_out else ([], [])
    lead = words.seat(report) + (
        f" The figures are of {held_out.measures.records:,} held-out rows." if held_out else ""
    )
    return document(f"Model card: {view.model}", escaped(lead), report.warnings(), measures, parts, [_PARTIAL, *footer])


def comparison_page(comparison: Comparison) -> str:
    title = f"Comparison of {', '.join(one.view.model for one in comparison.reports)}"
    parts, verdict = [table_section(*sheet, wide=True) for sheet in comparison.sheets()], comparison.verdict()
    lead, doubts = ("", [verdict]) if comparison.differences() else (escaped(verdict), [])
    return document(title, lead, [*doubts, *comparison.warnings()], [], parts, [])


def _part(title: str, parts: list[str]) -> list[str]:
    return [f'<div class="part"><h2>{title}</h2><div class="row">', *parts, "</div></div>"]


def _prose(text: str) -> str:
    return re.sub("`([^`]+)`", r"<code>\1</code>", escaped(text))


def _entry(name: str, details: Iterable[str]) -> str:
    """The details are HTML."""
    return f"<div><dt><bdi>{escaped(name)}</bdi></dt>{''.join(f'<dd>{one}</dd>' for one in details)}</div>"


def _facts(key: str, title: str, facts: card.Facts, kind: str = "facts") -> str:
    return section(key, kind, title, "", f"<dl>{''.join(_entry(name, [escaped(text)]) for name, text in facts)}</dl>")


def _model(report: Report) -> list[str]:
    terms = [flag_words({name: value}) for name, value in report.view.options.items() if value is not None]
    items = "".join(f"<li><code>{escaped(' '.join(given))}</code></li>" for given in terms)
    return [
        _facts("summary", "Summary", card.summary(report)),
        '<div class="pile">',
        section("terms", "facts", "Terms", "What every member agreed to.", f'<ul class="chips">{items}</ul>'),
        _facts("constraints", "Constraints", card.constraints(report)),
        "</div>",
    ]


def _data(report: Report) -> list[str]:
    note = "A column holds the same attributes of different people, and a layer different attributes of the same."
    parts = [
        _facts("rows", "Rows", card.data(report)),
        table_section("grid", "The grid", note, words.grid_rows(report)),
    ]
    if rows := words.attribute_rows(report):
        own = table_section("attributes", "Own attributes", words.table(report).replace("`", ""), rows)
        return ['<div class="pile">', *parts, "</div>", own]
    return parts


def _validation(report: Report) -> list[str]:
    how = words.validation(report)
    if not report.held_out:
        return [f"<p>{_prose(how)}</p>"]
    curve, measures = report.held_out.curve, report.held_out.measures
    legend = ["kept", "grown, and dropped"] if curve.grown > curve.kept else []
    chart = chart_section("curve", "Learning curve", curve.summary(), curve.chart(), legend)
    more = [] if isinstance(measures, Means) else sections(measures)
    return [f"<p>{escaped(how)} {escaped(measures.subject())}</p>", chart, *more]


def _importances(report: Report) -> list[str]:
    if not report.columns:
        mend = " A model that is trained with `--explain` has them." if report.view.gives_scores else ""
        return [f"<p>{_prose(f'No importances were opened.{mend}')}</p>"]
    members = [", ".join(names) for names in zip(*report.view.grid, strict=True)]
    columns = {f"column {number}: {members[int(number) - 1]}": share for number, share in report.columns.items()}
    most, note = max(columns.values()) or 1, "Its share of the kept trees' gain."
    parts = [_bars("columns", "Each column", f"{note} Every member sees these.", columns, most)]
    if own := dict(sorted((report.importance or {}).items(), key=lambda pair: -pair[1])):
        parts.append(_bars("importance", "Each own attribute", f"{note} No other column sees these.", own, most))
    return parts


def _bars(key: str, title: str, note: str, shares: dict[str, float], most: float) -> str:
    rows = (_entry(name, [f'<meter value="{share / most:.3f}"></meter>{share:.0%}']) for name, share in shares.items())
    return section(key, "facts bars", title, note, f"<dl>{''.join(rows)}</dl>")


def _privacy(report: Report) -> list[str]:
    note = "Who may learn what beyond its own table, in training and in use."
    told = "".join(_entry(who, map(_prose, learns)) for who, learns in card.disclosures(report.view).items())
    return [
        _facts("roles", "Roles", card.roles(report.view), "facts wide"),
        section("disclosed", "facts wide", "Disclosures", note, f"<dl>{told}</dl>"),
    ]
