"""What this member may know of its stored models. It needs no daemon."""

from collections.abc import Sequence
from pathlib import Path

from partyd.base.errors import GridError
from partyd.config import PartyConfig
from partyd.learners.store import ModelStore
from partyd.operations.pages import write_page
from partyd.reporting.comparison import Comparison
from partyd.reporting.page import comparison_page, report_page
from partyd.reporting.report import Report


def report(config: PartyConfig, model: str, html: Path | None = None) -> Report:
    """With `html`, also write it there as a model card."""
    found = Report.of(ModelStore(config.state).meant(model))
    if html is not None:
        write_page(html, report_page(found))
    return found


def compare(config: PartyConfig, models: Sequence[str], html: Path | None = None) -> Comparison:
    """With `html`, also write it there as a web page."""
    views = ModelStore(config.state).each_meant(models)
    if len(views) < 2:
        raise GridError("A comparison needs two different models. `partyd models` lists them, with their aliases.")
    found = Comparison(list(map(Report.of, views)))
    if html is not None:
        write_page(html, comparison_page(found))
    return found
