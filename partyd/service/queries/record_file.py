"""A file of records, read again whenever it changes."""

import asyncio
from collections.abc import Sequence
from itertools import repeat
from pathlib import Path

import numpy as np

from partyd.base.errors import DataError
from partyd.base.files import Stamp, stamp
from partyd.config import DataConfig
from partyd.crypto.arrays import Array
from partyd.model.model import Model
from partyd.table import Table, read_table

_MODELS_KEPT = 8


class _Loaded:
    def __init__(self, table: Table) -> None:
        self.table = table
        self.rows = {record: row for row, record in enumerate(table.ids)}
        self.codes: dict[str, Array] = {}  # by model ID; each by used attribute and row

    def find(self, ids: Sequence[str]) -> Array:
        """Each ID's row, or -1."""
        return np.fromiter(map(self.rows.get, ids, repeat(-1)), np.intp, len(ids))

    def encode(self, model: Model) -> None:
        attributes = sorted(model.used_attributes)
        codes = np.empty((len(attributes), len(self.rows)), np.int32)
        for place, attribute in enumerate(attributes if self.rows else ()):
            domain = model.domains[attribute]
            if (column := self.table.column(domain.name)) is None:
                raise DataError(
                    f"{self.table.path} has no column {domain.name!r}, which the model {model.model} needs. Add it.",
                    public="its records lack an attribute that the model needs",
                )
            codes[place] = domain.encode(column)
        self.codes = {**dict(list(self.codes.items())[1 - _MODELS_KEPT :]), model.id: codes}


class RecordFile:
    """A file that is not there yet is empty."""

    def __init__(self, path: Path, data: DataConfig) -> None:
        self._path = path
        self._data = data
        self._lock = asyncio.Lock()
        self._current: tuple[Stamp, _Loaded] | None = None

    def exists(self) -> bool:
        return stamp(self._path) is not None

    async def lists(self, ids: Sequence[str]) -> Array:
        """For each ID, whether the file has it."""
        async with self._lock:
            loaded = await self._read()
        return loaded.find(ids) >= 0 if loaded else np.zeros(len(ids), bool)

    async def fill(self, model: Model, ids: Sequence[str], codes: Array, faulty: set[str]) -> Array:
        """As `lists`, and write the codes of those that it has into `codes`, which is by used attribute and ID.

        No ID is added to `faulty`, since a fault in a file fails every query.
        """
        async with self._lock:
            if (loaded := await self._read()) is None:
                return np.zeros(len(ids), bool)
            if model.id not in loaded.codes:
                await asyncio.to_thread(loaded.encode, model)
        rows = loaded.find(ids)
        listed: Array = rows >= 0
        codes[:, listed] = loaded.codes[model.id][:, rows[listed]]
        return listed

    async def _read(self) -> _Loaded | None:
        if (now := stamp(self._path)) is None:
            return None
        if self._current is None or self._current[0] != now:
            self._current = now, await asyncio.to_thread(self._load)
        return self._current[1]

    def _load(self) -> _Loaded:
        return _Loaded(read_table(self._path, self._data, self._data.id, self._data.label, records=True))
