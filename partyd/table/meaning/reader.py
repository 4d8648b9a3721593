"""A model's way of reading records: its attributes, the settings that it was trained with, and then today's."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from msgspec.structs import replace

from partyd.base.errors import DataError
from partyd.table.cells.sameness import name_key
from partyd.table.database.query import Query, name_of
from partyd.table.domain import Domain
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
            if self.is_before_0_3 and column.key in table.retimed:
                raise DataError(
                    f"The model {self.model} is from a release that read {domain.name!r} in {table.path} as bare "
                    "counts, and not as time. Store the column as the integers of its training table, or train again.",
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
    source: Path | Query, settings: ReadSettings, id_column: str | Sequence[str], label: str | None, needed: list[str]
) -> Table:
    """Records as they are written. A faulty row is left out, and its ID is in `Table.lost`."""
    request = Request(name_of(source), as_written(settings, needed), id_column, label, records=True, by_row=True)
    table = read_rows(request, source if isinstance(source, Query) else None)
    table.retimed = request.retimed
    return table
