"""What this member may know of a stored model. It needs no daemon."""

from pathlib import Path

from partyd.config import PartyConfig
from partyd.learners.store import ModelStore
from partyd.operations.pages import write_page
from partyd.reporting.page import report_page
from partyd.reporting.report import Report


def report(config: PartyConfig, model: str, html: Path | None = None) -> Report:
    """With `html`, also write it there as a web page."""
    found = Report.of(ModelStore(config.state).meant(model))
    if html is not None:
        write_page(html, report_page(found))
    return found
