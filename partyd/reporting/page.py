"""A report as one self-contained web page."""

from partyd.evaluation.report.page import BASELINE_NOTE, document
from partyd.evaluation.report.parts import chart_section, table_section
from partyd.evaluation.report.sections import sections
from partyd.model.render.markup import escaped
from partyd.reporting import words
from partyd.reporting.held_out import Means
from partyd.reporting.report import HeldOut, Report
from partyd.terms.session import flag_words


def report_page(report: Report) -> str:
    view, held_out = report.view, report.held_out
    lead = [words.seat(report), words.size(report), words.validation(report)]
    parts = _data(report)
    if held_out:
        lead.append(held_out.measures.subject())
        parts = [*_validation(held_out), *parts]
    measures, footer = (held_out.measures.measures(), [BASELINE_NOTE]) if held_out else ([], [])
    return document(f"Report on {view.model}", escaped(" ".join(lead)), report.warnings(), measures, parts, footer)


def _validation(held_out: HeldOut) -> list[str]:
    curve, measures = held_out.curve, held_out.measures
    legend = ["kept", "grown, and dropped"] if curve.grown > curve.kept else []
    chart = chart_section("curve", "Learning curve", curve.summary(), curve.chart(), legend)
    return [chart] if isinstance(measures, Means) else [chart, *sections(measures)]


def _data(report: Report) -> list[str]:
    terms = [flag_words({name: value}) for name, value in report.view.options.items() if value is not None]
    term_rows = [["term", "value"], *([given[0], ", ".join(given[1::2]) or "yes"] for given in terms)]
    note = "A column holds the same attributes of different people, and a layer different attributes of the same."
    parts = [
        table_section("terms", "Terms", "What every member agreed to.", term_rows),
        table_section("grid", "The grid", note, words.grid_rows(report)),
    ]
    if rows := words.attribute_rows(report):
        parts.append(table_section("attributes", "Your attributes", words.table(report), rows))
    return parts
