"""A model's way of reading records: its attributes, the settings that it was trained with, and then today's."""

import dataclasses
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from msgspec.structs import replace

from partyd.base.errors import DataError
from partyd.table.cells.sameness import name_key
from partyd.table.database.query import Query, name_of
from partyd.table.domain import Domain
from partyd.table.meaning.bare_counts import has_another_unit
from partyd.table.meaning.values import Values, read_loose, read_values
from partyd.table.reader import read_rows
from partyd.table.settings import ReadSettings
from partyd.table.sources.request import Request
from partyd.table.table import Table


@dataclass(frozen=True, repr=False, eq=False)
class Reader:
    model: str
    domains: list[Domain]  # of the attributes that the model uses
    settings: list[ReadSettings]
    training_gaps: list[float | None]  # each one's share of this party's training rows, if the model has that
    is_before_0_3: bool = False
    training_ends: dict[str, tuple[float, float]] = dataclasses.field(default_factory=dict)  # as in `Drift`, by name

    @property
    def names(self) -> list[str]:
        return [domain.name for domain in self.domains]

    def of_table(self, table: Table) -> list[Values]:
        """From what `read_written` gives."""
        values = []
        for domain in self.domains:
            if (column := table.column(domain.name)) is None:
                raise DataError(
                    f"{table.path} has no column {domain.name!r}, which the model {self.model} needs. Add it.",
                    public="its records lack an attribute that the model needs",
                )
            if (
                self.is_before_0_3
                and (types := table.timed.get(column.key))
                and has_another_unit(domain, column, types)
            ):
                raise DataError(
                    f"The model {self.model} is from a release that read {domain.name!r} as bare counts, and "
                    f"{table.path} seems to count in another unit. Store it in that of training, or train again.",
                    public="its records lack an attribute that the model needs",
                )
            values.append(read_values(domain, column, self.settings))
        return values

    def of_rows(self, rows: Sequence[Sequence[str]]) -> list[Values]:
        """From a database or a request. Each row has a cell for each of `domains`."""
        return [read_loose(domain, [row[at] for row in rows], self.settings) for at, domain in enumerate(self.domains)]


def as_written(settings: ReadSettings, needed: Iterable[str]) -> ReadSettings:
    """Settings that find the cells and change none. What a model needs is read even if the next one is to ignore it."""
    keys = set(map(name_key, needed))
    ignore = [name for name in settings.ignore if name_key(name) not in keys]
    return replace(settings, missing=[], respell={}, ignore=ignore)


def read_written(
    source: Path | Query,
    settings: ReadSettings,
    id_column: str | Sequence[str],
    label: str | None,
    needed: list[str],
    *,
    before_0_3: bool = False,
) -> Table:
    """Records as they are written. A faulty row is left out, and its ID is in `Table.lost`.

    For a model from `before_0_3`, durations and periods are read as its release read them.
    """
    request = Request(name_of(source), as_written(settings, needed), id_column, label, records=True, by_row=True)
    request.times_as_released = before_0_3
    query = dataclasses.replace(source, times_as_released=before_0_3) if isinstance(source, Query) else None
    table = read_rows(request, query)
    table.timed = request.timed
    return table


def suits_every_model(table: Table) -> bool:
    """Whether `read_written` would give this file's table for a model of any release."""
    return not table.timed and table.form.get("format") != "xlsx"
