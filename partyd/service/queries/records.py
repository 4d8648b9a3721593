"""The records that this party classifies, read again whenever their file changes."""

import asyncio
from dataclasses import dataclass
from pathlib import Path

from partyd.base.errors import DataError
from partyd.base.files import Stamp, stamp
from partyd.config import PartyConfig
from partyd.crypto.arrays import Array
from partyd.model.model import Model
from partyd.table import Table, read_table

_MODELS_KEPT = 8


class _Loaded:
    def __init__(self, table: Table) -> None:
        self.table = table
        self.rows = {record: row for row, record in enumerate(table.ids)}
        self.codes: dict[str, dict[int, Array]] = {}  # by model ID, then by attribute

    def encode(self, view: Model) -> None:
        codes = {}
        for attribute in view.used_attributes if self.rows else ():
            domain = view.domains[attribute]
            if (column := self.table.column(domain.name)) is None:
                raise DataError(
                    f"{self.table.path} has no column {domain.name!r}, which the model {view.model} needs. Add it.",
                    public="its records lack an attribute that the model needs",
                )
            codes[attribute] = domain.encode(column)
        self.codes = {**dict(list(self.codes.items())[1 - _MODELS_KEPT :]), view.id: codes}


class _File:
    def __init__(self, path: Path, config: PartyConfig) -> None:
        self.path = path
        self._data = config.data
        self._lock = asyncio.Lock()
        self._current: tuple[Stamp, _Loaded] | None = None

    async def read(self, view: Model | None) -> tuple[dict[str, int], dict[int, Array]]:
        """Each record's row, and the codes of the attributes that the view uses. A file not there yet is empty."""
        async with self._lock:
            if (now := stamp(self.path)) is None:
                return {}, {}
            if self._current is None or self._current[0] != now:
                self._current = now, await asyncio.to_thread(self._load)
            loaded = self._current[1]
            if view and view.id not in loaded.codes:
                await asyncio.to_thread(loaded.encode, view)
            return loaded.rows, loaded.codes[view.id] if view else {}

    def _load(self) -> _Loaded:
        return _Loaded(read_table(self.path, self._data, self._data.id, self._data.label, records=True))


@dataclass(repr=False)
class RecordLookup:
    sources: list[tuple[dict[str, int], dict[int, Array]]]
    withheld: dict[str, int]  # training rows that may not be classified

    def value(self, record: str, attribute: int) -> int | None:
        for rows, codes in self.sources:
            if record in rows:
                return int(codes[attribute][rows[record]])
        return None

    def may_label(self, record: str, *, looked_up: bool) -> bool:
        return any(record in rows for rows, _ in self.sources) or (looked_up and record not in self.withheld)


class Records:
    def __init__(self, config: PartyConfig) -> None:
        records = [_File(config.data.records, config)] if config.data.records else []
        training, allowed = _File(config.data.file, config), config.policy.classify.training_rows
        self._sources = [*records, training] if allowed else records
        # The class party guards its labels even on a path where it looks nothing up.
        self._withheld = training if config.data.label and not allowed else None

    async def lookup(self, view: Model) -> RecordLookup:
        withheld = (await self._withheld.read(None))[0] if self._withheld else {}
        return RecordLookup([await source.read(view) for source in self._sources], withheld)
