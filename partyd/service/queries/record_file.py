"""A file of records, read again whenever it changes."""

import asyncio
import logging
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from partyd.base.files import Stamp, stamp
from partyd.config import DataConfig
from partyd.crypto.arrays import Array
from partyd.service.queries.fetched import Fetched, rows_of
from partyd.table import Table, name_key
from partyd.table.faults import located
from partyd.table.meaning.drift import Drift, count_drift
from partyd.table.meaning.reader import Reader, read_written, suits_every_model
from partyd.table.meaning.values import Values

log = logging.getLogger(__name__)

_MODELS_KEPT = 8


class _Loaded:
    def __init__(self, table: Table) -> None:
        self.table = table
        self.rows = {record: row for row, record in enumerate(table.ids)}
        self.read: dict[Reader, tuple[list[Values], list[Drift]]] = {}
        # A row with no ID cannot be told when its ID is asked for.
        self.warnings = table.warnings + table.faults.messages()

    def read_for(self, reader: Reader) -> None:
        values = reader.of_table(self.table) if self.rows else []
        drift = count_drift(reader, values) if values else []
        self.read = {**dict(list(self.read.items())[1 - _MODELS_KEPT :]), reader: (values, drift)}


class RecordFile:
    """A file that is not there yet is empty."""

    def __init__(self, path: Path, data: DataConfig, *, is_training: bool = False) -> None:
        self._path = path
        self._data = data
        self._is_training = is_training
        self._lock = asyncio.Lock()
        self._current: tuple[Stamp, dict[bool, _Loaded]] | None = None  # by `Reader.is_before_0_3`
        self._ignored = set(map(name_key, data.ignore))
        self._needed: set[str] = set()  # of those, the ones that some model reads

    def exists(self) -> bool:
        return stamp(self._path) is not None

    async def lists(self, ids: Sequence[str]) -> Array:
        async with self._lock:
            loaded = await self._read(before_0_3=True)  # only such models have no list of their rows
        return np.array([bool(loaded and (one in loaded.rows or one in loaded.table.lost)) for one in ids], bool)

    async def fetch(self, reader: Reader, ids: Sequence[str]) -> Fetched:
        async with self._lock:
            if self._ignored and (needed := self._ignored.intersection(map(name_key, reader.names)) - self._needed):
                self._needed, self._current = self._needed | needed, None
            if (loaded := await self._read(reader.is_before_0_3)) is None:
                return Fetched(reader, "file", ids, np.full(len(ids), -1), [], [])
            if reader not in loaded.read:
                await asyncio.to_thread(loaded.read_for, reader)
            values, drift = loaded.read[reader]
        lost = {one: loaded.table.lost[one] for one in ids if one in loaded.table.lost} if loaded.table.lost else {}
        if self._is_training:  # it stands in for records only in a trial, and is no part of their drift
            return Fetched(reader, "file", ids, rows_of(ids, loaded.rows), values, [], lost)
        surges = [located(self._path, None, str(one)) for one in drift if one.has_more_gaps or one.pile]
        return Fetched(reader, "file", ids, rows_of(ids, loaded.rows), values, drift, lost, loaded.warnings + surges)

    async def _read(self, before_0_3: bool) -> _Loaded | None:
        if (now := stamp(self._path)) is None:
            return None
        if self._current is None or self._current[0] != now:
            self._current = now, {}
        if before_0_3 not in (kept := self._current[1]):
            loaded = await asyncio.to_thread(self._load, before_0_3)
            kept |= dict.fromkeys([False, True] if suits_every_model(loaded.table) else [before_0_3], loaded)
        return kept[before_0_3]

    def _load(self, before_0_3: bool) -> _Loaded:
        data, needed = self._data, list(self._needed)
        loaded = _Loaded(read_written(self._path, data, data.id, data.label, needed, before_0_3=before_0_3))
        for warning in () if self._is_training else loaded.warnings:
            log.warning(warning)
        return loaded
