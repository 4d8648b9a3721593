"""Measuring models: on the held-out rows, and on this layer's records."""

from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias, overload

from gridid3.errors import warn
from gridid3.notebook.results import Listing, Result
from gridid3.party.member import File, Member
from gridid3.terms import as_list
from partyd.base.text import printable
from partyd.config import PartyConfig

if TYPE_CHECKING:
    import pandas as pd

Records: TypeAlias = "pd.DataFrame | File | None"


class Measuring(Member):
    def report(self, model: str, *others: str, html: File | None = None) -> Result:
        """A model's card. Several are compared, with what a column adds that one of them went without."""
        from partyd.operations.report import compare, report
        from partyd.reporting.page import comparison_page, report_page
        from partyd.reporting.text import comparison_text, report_text

        path = Path(html) if html else None
        if others:
            both = compare(self._config, [model, *others], path)
            result, warnings = Result(both.to_json(), comparison_text(both), comparison_page(both)), both.warnings()
        else:
            one = report(self._config, model, path)
            result, warnings = Result(one.to_json(), report_text(one), report_page(one)), one.warnings()
        for warning in warnings:
            warn(warning)
        return result

    @overload
    def evaluate(
        self,
        model: str,
        *,
        positive: str | None = ...,
        records: Records = ...,
        threshold: float | None = ...,
        by: str | None = ...,
        html: File | None = ...,
    ) -> Result: ...

    @overload
    def evaluate(
        self,
        model: str,
        other: str,
        /,
        *others: str,
        positive: str | None = ...,
        records: Records = ...,
        threshold: float | None = ...,
        by: str | None = ...,
        html: File | None = ...,
    ) -> Listing: ...

    def evaluate(
        self,
        model: str,
        *others: str,
        positive: str | None = None,
        records: Records = None,
        threshold: float | None = None,
        by: str | None = None,
        html: File | None = None,
    ) -> Result | Listing:
        """Measure a model, or several on the same people, on this layer's labelled records or on `records`."""
        from partyd.evaluation.in_service import telling
        from partyd.evaluation.in_service.study import Choices
        from partyd.operations import evaluation
        from partyd.table.cells.typed import cell_text

        with self._reading(records) as (config, path):
            choices = Choices(cell_text(positive) or None, path, threshold, by)
            results = evaluation.measure(config, [model, *others], choices, warn)
        for warning in telling.warnings(results):
            warn(warning)
        if html:
            evaluation.write_report(results, choices, Path(html))
        found = [{"model": one.view.model, **one.to_json()} for one in results]
        shown = telling.study_text(results, by), telling.study_page(results, by)
        return Listing(found, *shown) if others else Result(found[0], *shown)

    def stability(self, model: str, *, records: Records = None, by: str | None = None, scores: bool = False) -> Result:
        """How far each own attribute of the records, and with `scores` the scores, have shifted since training."""
        from partyd.operations.evaluation import stability

        with self._reading(records) as (config, path):
            found = stability(config, model, path, by, scores, warn)
        for warning in found.warnings():
            warn(warning)
        return Result({"model": found.model, **found.to_json()}, "\n".join(map(printable, found.sheet().lines())))

    @contextmanager
    def _reading(self, records: Records) -> Iterator[tuple[PartyConfig, Path | None]]:
        if records is None or isinstance(records, str | PathLike):
            yield self._config, None if records is None else Path(records)
            return
        from gridid3.frames.tables import split_ids, table_of
        from partyd.operations.tables import reading_written, written

        names = as_list(self._config.data.id)
        with written(table_of(*split_ids(records, names)), names) as path:
            yield reading_written(self._config), path
