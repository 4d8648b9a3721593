"""What this party may use of its records in a query, whichever learner made the model.

Unless `policy.classify.training_rows` is on, it withholds the IDs that the model was trained on, whatever its files
list today. The asker knows those from aligning. No other ID of the training file has any bearing on an answer.

A model from the first release has no list of them. The party then leaves every ID of its training file out of its
records. It calls them lacking, since to call them withheld would tell an asker what that file holds.
"""

import asyncio
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from partyd.base.errors import DataError
from partyd.config import DataConfig, PartyConfig
from partyd.crypto.arrays import Array
from partyd.model.model import Model
from partyd.model.trained_rows import TrainedRows
from partyd.service.queries.facts import Given
from partyd.service.queries.record_file import RecordFile
from partyd.service.queries.record_query import RecordQuery
from partyd.table.database.query import Query
from partyd.table.domain import UNSEEN

_MODELS_KEPT = 8
_NAMED_TABLES_KEPT = 4


@dataclass(frozen=True, repr=False)
class Found:
    """Each array has an entry for each ID, in the order asked. No ID is both lacking and withheld."""

    codes: dict[int, Array]  # for each of `model.used_attributes`; UNSEEN for a new value, and for an unusable ID
    lacking: Array
    withheld: Array
    unlisted: Array  # those lacking of which this party has no record at all, not even a faulty one

    @property
    def usable(self) -> Array:
        usable: Array = ~(self.lacking | self.withheld)
        return usable


@dataclass(frozen=True, repr=False)
class _About:
    model: Model
    attributes: list[int]
    trained: TrainedRows | None


def _open(source: Path | Query, data: DataConfig) -> RecordFile | RecordQuery:
    return RecordQuery(source, data) if isinstance(source, Query) else RecordFile(source, data)


class _Sources:
    """Where one table's records are."""

    def __init__(self, data: DataConfig, allows_training_rows: bool) -> None:
        self.data = data
        self.training = _open(data.training_source, data)
        self.records = _open(source, data) if (source := data.records_source) else None
        # A later source overrules an earlier one.
        self.in_order = [self.training] if allows_training_rows else []
        self.in_order += [self.records] if self.records else []


class Records:
    def __init__(self, config: PartyConfig, named: Callable[[str], DataConfig] | None = None) -> None:
        """`named` gives a named table as it now is."""
        self._state = config.state
        self._allows_training_rows = config.policy.classify.training_rows
        self._share = config.data.share
        self._named = named or config.named
        self._main = _Sources(config.data, self._allows_training_rows)
        self._others: dict[str, _Sources] = {}  # by the table's name, with the last used last
        self._known: dict[str, _About] = {}  # by the model's name

    async def look_up(
        self, model: Model, ids: Sequence[str], given: Given | None = None, *, needs_record: bool = False
    ) -> Found:
        """This party's values for these IDs. Whether it fails depends on the files, and never on the IDs.

        A party that uses no attribute lacks no ID, unless `needs_record` is set and it has a records file. Under
        --keep-unmatched it must have one: without, every ID would be filled, or all but its training rows held.
        What is `given` stands in for a record. If that covers every ID, no record is read.
        """
        attributes, sources = (await self._about(model)).attributes, self._sources(model)
        withheld = await self.withheld(model, ids)
        codes = np.full((len(attributes), len(ids)), UNSEEN, np.int32)
        lacking, unlisted, faulty = np.zeros(len(ids), bool), np.zeros(len(ids), bool), set[str]()
        if attributes or (needs_record and (model.keeps_unmatched or (sources.records and sources.records.exists()))):
            listed = np.zeros(len(ids), bool)
            given = given or {}
            places = [place for place, record in enumerate(ids) if record in given]
            if not given or len(places) < len(ids):
                if model.keeps_unmatched and not any(source.exists() for source in sources.in_order):
                    raise DataError(
                        f"The model {model.model} needs this party's records, and there are none. Check "
                        "`data.records`. A file with only a header stands for a party that knows nobody.",
                        public="it has no file of records",
                    )
                allowed = np.flatnonzero(~withheld)
                asked, filled = [ids[place] for place in allowed.tolist()], codes[:, allowed]
                for source in sources.in_order:  # even for no IDs, so that a fault does not depend on them
                    listed[allowed] |= await source.fill(model, asked, filled, faulty)
                codes[:, allowed] = filled
            if self._share:  # a database has other layers' rows too, and we could not withhold their training rows
                listed &= np.array(list(map(self._share.holds, ids)), bool)
            for place in places:
                listed[place], codes[:, place] = True, given[ids[place]]
            suspected = await self.suspected(model, ids)
            lacking = (~listed | suspected) & ~withheld
            unlisted = lacking & ~suspected & np.array([record not in faulty for record in ids], bool)
        codes[:, lacking | withheld] = UNSEEN
        return Found(dict(zip(attributes, codes, strict=True)), lacking, withheld, unlisted)

    async def withheld(self, model: Model, ids: Sequence[str]) -> Array:
        """For each ID, whether the model's list has it and policy withholds it."""
        trained = (await self._about(model)).trained
        return trained.among(ids) if trained else np.zeros(len(ids), bool)

    async def suspected(self, model: Model, ids: Sequence[str]) -> Array:
        """For each ID, whether it may be a row to withhold, of a model that has no list. This is not for others."""
        if self._allows_training_rows or (await self._about(model)).trained:
            return np.zeros(len(ids), bool)
        return await self._sources(model).training.lists(ids)

    def _sources(self, model: Model) -> _Sources:
        if (name := model.table_name) is None:
            return self._main
        sources, data = self._others.pop(name, None), self._named(name)
        if sources is None or sources.data != data:
            sources = _Sources(data, self._allows_training_rows)
        self._others = {**dict(list(self._others.items())[1 - _NAMED_TABLES_KEPT :]), name: sources}
        return sources

    async def _about(self, model: Model) -> _About:
        about = self._known.get(model.model)
        if about is None or about.model is not model:
            trained = None
            if not self._allows_training_rows:
                trained = await asyncio.to_thread(TrainedRows.load, self._state, model)
            about = _About(model, sorted(model.used_attributes), trained)
            self._known = {**dict(list(self._known.items())[1 - _MODELS_KEPT :]), model.model: about}
        return about
