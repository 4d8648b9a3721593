"""The pieces that a report is made of. Each escapes the text that it is given."""

from collections.abc import Sequence

from partyd.evaluation.labels import LabelEvaluation
from partyd.evaluation.report.charts import Chart
from partyd.model.render.markup import escaped

SHADES = 10  # of a cell in the confusion matrix


def section(key: str, kind: str, title: str, note: str, body: str) -> str:
    """The body is HTML."""
    heading = f"<h2>{escaped(title)}</h2>" + (f'\n<p class="note">{escaped(note)}</p>' if note else "")
    return f'<section id="{key}" class="{kind}">\n{heading}\n{body}\n</section>'


def chart_section(key: str, title: str, note: str, chart: Chart, legend: Sequence[str] = ()) -> str:
    """The legend names the series s0, s1 and so on."""
    items = "".join(f'<li class="s{number}"><bdi>{escaped(name)}</bdi></li>' for number, name in enumerate(legend))
    return section(key, "chart", title, note, chart.svg(title) + (f'<ul class="legend">{items}</ul>' if items else ""))


def _table(header: Sequence[str], rows: Sequence[tuple[str, str]]) -> str:
    """A row is its name, and its cells as HTML."""
    heads = "".join(f'<th scope="col">{escaped(name)}</th>' for name in header)
    body = "\n".join(f'<tr><th scope="row">{escaped(name)}</th>{cells}</tr>' for name, cells in rows)
    return f'<div class="scroll"><table><thead><tr>{heads}</tr></thead><tbody>\n{body}</tbody></table></div>'


def table_section(key: str, title: str, note: str, rows: Sequence[Sequence[str]], *, wide: bool = False) -> str:
    """The first row is the header."""
    body = [(name, "".join(f"<td>{escaped(cell)}</td>" for cell in cells)) for name, *cells in rows[1:]]
    return section(key, "table wide" if wide else "table", title, note, _table(rows[0], body))


def confusion_section(labels: LabelEvaluation) -> str:
    rows = []
    for name, counts in labels.matrix().items():
        total = max(sum(counts.values()), 1)
        cells = (f'<td class="h{round(SHADES * count / total)}">{count:,}</td>' for count in counts.values())
        rows.append((name, "".join(cells)))
    note = "A row is a true class, and a column a predicted one. The shade is the share of the row."
    return section("confusion", "table", "Confusion matrix", note, _table(["", *labels.classes], rows))
