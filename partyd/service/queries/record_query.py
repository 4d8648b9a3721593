"""Records in a database, of which only those that are asked about are ever read."""

import asyncio
import logging
import time
import weakref
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import compress

import numpy as np

from partyd.config import DataConfig
from partyd.crypto.arrays import Array
from partyd.model.model import Model
from partyd.table import Domain
from partyd.table.database.engine import CONNECTIONS
from partyd.table.database.lookup import Lookup
from partyd.table.database.query import Query
from partyd.table.faults import listed, located, quoted
from partyd.table.loose_cells import UNREADABLE, encode_cells
from partyd.table.sources.request import Request

log = logging.getLogger(__name__)


class RecordQuery:
    """A faulty record counts as lacking, and the log says why. To fail would show the asker more, and stop others."""

    def __init__(self, query: Query, data: DataConfig) -> None:
        self._query = query
        self._data = data
        self._lookup = Lookup(Request(query.path, data, data.id, data.label, records=True), query)
        self._threads = ThreadPoolExecutor(CONNECTIONS, "database")  # so that a slow database holds up nothing else
        weakref.finalize(self, self._lookup.close)  # at exit, or once its named table has been edited

    def exists(self) -> bool:
        return True

    async def lists(self, ids: Sequence[str]) -> Array:
        """For each ID, whether the query has it."""
        deadline = time.monotonic() + self._query.lookup_seconds
        found = await asyncio.wrap_future(self._threads.submit(self._lookup.find, ids, [], deadline))
        present = {*found.cells, *found.repeated, *found.failed}
        return np.array([record in present for record in ids], bool)

    async def fill(self, model: Model, ids: Sequence[str], codes: Array, faulty: set[str]) -> Array:
        """For each ID, whether it has a sound record. Their codes go into `codes`, by used attribute and ID.

        The IDs whose records are not sound are added to `faulty`.
        """
        domains = [model.domains[attribute] for attribute in sorted(model.used_attributes)]
        deadline = time.monotonic() + self._query.lookup_seconds
        return await asyncio.wrap_future(self._threads.submit(self._fill, domains, ids, codes, faulty, deadline))

    def _fill(
        self, domains: list[Domain], ids: Sequence[str], codes: Array, faulty: set[str], deadline: float
    ) -> Array:
        found = self._lookup.find(ids, [domain.name for domain in domains], deadline)
        if found.repeated:
            self._warn(found.repeated, "have several rows. Keep one row for each person.")
        if found.failed:
            self._warn(list(found.failed), f"make the query fail: {quoted(next(iter(found.failed.values())))}.")
        present = np.array([record in found.cells for record in ids], bool)
        sound = present.copy()
        places = np.flatnonzero(sound)
        rows = [found.cells[ids[place]] for place in places.tolist()]
        values = np.empty((len(domains), len(rows)), np.int32)
        for at, cells in enumerate(zip(*rows, strict=True)):
            values[at] = encode_cells(domains[at], cells, self._data)
            if len(unread := places[values[at] == UNREADABLE]):
                sound[unread] = False
                fault = f"have a cell in {quoted(domains[at].name)} that is too long or can be read in two ways."
                self._warn([ids[place] for place in unread], f"{fault} `partyd check` tells more.")
        faulty.update(found.repeated, found.failed, compress(ids, present & ~sound))
        codes[:, sound] = values[:, sound[places]]
        return sound

    def _warn(self, ids: list[str], fault: str) -> None:
        log.warning(located(self._query.path, None, f"the records {listed(ids)} count as lacking, as they {fault}"))
