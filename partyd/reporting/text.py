"""A report for the terminal."""

from partyd.base.text import printable, table_lines
from partyd.reporting import words
from partyd.reporting.comparison import Comparison
from partyd.reporting.report import Report
from partyd.terms.session import as_flags


def report_text(report: Report) -> str:
    view = report.view
    blocks = [
        [f"Model {view.model}. {words.seat(report)}", f"Terms: {as_flags(view.options)}", words.size(report)],
        table_lines(words.grid_rows(report)),
        [words.table(report), *table_lines(words.attribute_rows(report))],
    ]
    blocks[0][1:1] = [f"Purpose: {view.purpose}"] if view.purpose else []
    blocks[2] += [f"Its {key} column is {name!r}." for key, name in view.note_columns.items()]
    if report.columns:
        shares = ", ".join(f"column {column}: {share:.0%}" for column, share in report.columns.items())
        own = sorted((report.importance or {}).items(), key=lambda pair: -pair[1])
        blocks.append([f"Shares of the gain: {shares}.", *table_lines([[name, f"{part:.0%}"] for name, part in own])])
    if held_out := report.held_out:
        blocks += [held_out.curve.lines(), [words.validation(report), *held_out.measures.text().split("\n")]]
    else:
        blocks.append([words.validation(report)])
    return _joined(blocks)


def comparison_text(comparison: Comparison) -> str:
    return _joined([[comparison.verdict()], *(sheet.lines() for sheet in comparison.sheets())])


def _joined(blocks: list[list[str]]) -> str:
    return "\n\n".join("\n".join(map(printable, block)) for block in blocks)
