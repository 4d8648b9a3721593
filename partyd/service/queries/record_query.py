"""Records in a database, of which only those that are asked about are ever read."""

import asyncio
import time
import weakref
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from partyd.config import DataConfig
from partyd.crypto.arrays import Array
from partyd.service.queries.fetched import Fetched, rows_of
from partyd.table.database.engine import CONNECTIONS
from partyd.table.database.lookup import Lookup
from partyd.table.database.query import Query
from partyd.table.faults import located, quoted
from partyd.table.meaning.drift import count_drift
from partyd.table.meaning.reader import Reader, as_written
from partyd.table.sources.request import Request


class RecordQuery:
    """A faulty record costs only its own ID. To fail would show the asker more, and stop others."""

    def __init__(self, query: Query, data: DataConfig) -> None:
        self._query = query
        self._data = data
        self._lookups: dict[tuple[bool, tuple[str, ...]], Lookup] = {}  # by how each reads times, and what it ignores
        self._threads = ThreadPoolExecutor(CONNECTIONS, "database")  # so that a slow database holds up nothing else

    def exists(self) -> bool:
        return True

    async def lists(self, ids: Sequence[str]) -> Array:
        deadline = time.monotonic() + self._query.lookup_seconds
        found = await asyncio.wrap_future(self._threads.submit(self._lookup([]).find, ids, [], deadline))
        present = {*found.cells, *found.repeated, *found.failed}
        return np.array([record in present for record in ids], bool)

    async def fetch(self, reader: Reader, ids: Sequence[str]) -> Fetched:
        lookup, deadline = (
            self._lookup(reader.names, reader.is_before_0_3),
            time.monotonic() + self._query.lookup_seconds,
        )
        return await asyncio.wrap_future(self._threads.submit(self._fetch, lookup, reader, ids, deadline))

    def _lookup(self, needed: list[str], before_0_3: bool = False) -> Lookup:
        query, data = replace(self._query, times_as_released=before_0_3), self._data
        settings = as_written(data, needed)
        if (key := (before_0_3, tuple(settings.ignore))) not in self._lookups:
            self._lookups[key] = Lookup(Request(query.path, settings, data.id, data.label, records=True), query)
            weakref.finalize(self, self._lookups[key].close)  # at exit, or once its table's config has been edited
        return self._lookups[key]

    def _fetch(self, lookup: Lookup, reader: Reader, ids: Sequence[str], deadline: float) -> Fetched:
        found = lookup.find(ids, reader.names, deadline)
        faults = dict.fromkeys(found.repeated, "it has several rows. Keep one row for each person.")
        faults |= {record: f"its row makes the query fail: {quoted(words)}." for record, words in found.failed.items()}
        lost = {record: located(self._query.path, None, fault) for record, fault in faults.items()}
        rows = rows_of(ids, {record: row for row, record in enumerate(found.cells)})
        read = reader.of_rows(list(found.cells.values())) if found.cells else []
        return Fetched(reader, "database", ids, rows, read, count_drift(reader, read) if read else [], lost)
