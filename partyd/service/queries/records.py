"""What this party may use of its records in a query, whichever learner made the model.

Unless `policy.classify.training_rows` is on, it withholds the IDs that the model was trained on, whatever its files
list today. The asker knows those from aligning. No other ID of the training file has any bearing on an answer.

A model from the first release has no list of them. The party then leaves every ID of its training file out of its
records. It calls them lacking, since to call them withheld would tell an asker what that file holds.
"""

import asyncio
import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from partyd.base.errors import DataError
from partyd.config import DataConfig, PartyConfig
from partyd.crypto.arrays import Array
from partyd.model.meaning import adopt_meaning, changed_settings, meaning_today, reader_of
from partyd.model.model import Model
from partyd.model.trained_rows import TrainedRows
from partyd.service.queries.facts import Facts, Given, GivenFacts, read_facts
from partyd.service.queries.fetched import Fetched, Source
from partyd.service.queries.record_file import RecordFile
from partyd.service.queries.record_query import RecordQuery
from partyd.service.queries.watch import Watch
from partyd.table.database.query import Query
from partyd.table.domain import UNSEEN
from partyd.table.meaning.reader import Reader
from partyd.table.meaning.values import UNREADABLE

log = logging.getLogger(__name__)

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
    data: DataConfig
    reader: Reader


def _open(source: Path | Query, data: DataConfig, *, is_training: bool = False) -> Source:
    return RecordQuery(source, data) if isinstance(source, Query) else RecordFile(source, data, is_training=is_training)


class _Sources:
    """Where one table's records are."""

    def __init__(self, data: DataConfig, allows_training_rows: bool) -> None:
        self.data = data
        self.training = _open(data.training_source, data, is_training=True)
        self.records = _open(source, data) if (source := data.records_source) else None
        self.in_order = [self.records] if self.records else []
        self.in_order += [self.training] if allows_training_rows else []


class Records:
    def __init__(
        self, config: PartyConfig, named: Callable[[str], DataConfig] | None = None, watch: Watch | None = None
    ) -> None:
        """`named` gives a named table as it now is."""
        self.watch = watch or Watch()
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
        about, sources = await self._about(model), self._sources(model)
        attributes, withheld = about.attributes, await self.withheld(model, ids)
        codes = np.full((len(attributes), len(ids)), UNSEEN, np.int32)
        lacking, unlisted = np.zeros(len(ids), bool), np.zeros(len(ids), bool)
        if attributes or (needs_record and (model.keeps_unmatched or (sources.records and sources.records.exists()))):
            listed, has_row = np.zeros(len(ids), bool), np.zeros(len(ids), bool)
            given = given or {}
            is_given = np.array([record in given for record in ids], bool) if given else np.zeros(len(ids), bool)
            if not given or not is_given.all():
                if model.keeps_unmatched and not any(source.exists() for source in sources.in_order):
                    raise DataError(
                        f"The model {model.model} needs this party's records, and there are none. Check "
                        "`data.records`. A file with only a header stands for a party that knows nobody.",
                        public="it has no file of records",
                    )
                for places, fetched in await self._fetch(about, sources, ids, ~withheld & ~is_given):
                    self.watch.note(model, fetched)
                    codes[:, places], listed[places], has_row[places] = (
                        fetched.codes(),
                        fetched.listed,
                        fetched.rows >= 0,
                    )
            for place in np.flatnonzero(is_given).tolist():
                listed[place], has_row[place], codes[:, place] = True, True, given[ids[place]]
            suspected = await self.suspected(model, ids)
            lacking = (~has_row | (codes == UNREADABLE).any(axis=0) | suspected) & ~withheld
            unlisted = lacking & ~suspected & ~listed
        codes[:, lacking | withheld] = UNSEEN
        return Found(dict(zip(attributes, codes, strict=True)), lacking, withheld, unlisted)

    async def given(self, model: Model, facts: Facts) -> GivenFacts:
        fetched = await asyncio.to_thread(read_facts, (await self._about(model)).reader, facts)
        self.watch.note(model, fetched)
        return GivenFacts(fetched)

    async def notes(self, model: Model, ids: Sequence[str]) -> list[str]:
        """What is amiss with these stored records, in words for this party's operator. They quote cells."""
        if not ids or not self.watch.has_seen_trouble(model.id):
            return []
        about, wanted = await self._about(model), ~await self.withheld(model, ids)
        try:
            found = await self._fetch(about, self._sources(model), ids, wanted)
        except DataError as error:  # the answers stand all the same
            return [str(error)]
        return [note for _, one in found for note in (*one.faults(), *one.novelties(), *one.warnings)]

    async def _fetch(
        self, about: _About, sources: _Sources, ids: Sequence[str], wanted: Array
    ) -> list[tuple[Array, Fetched]]:
        """The places of the IDs that each source was asked for, and what it gave.

        An ID that one source lists, be it with a fault, is not asked of the next.
        """
        if self._share:  # a database has other layers' rows too, and we could not withhold their training rows
            wanted = wanted & np.array(list(map(self._share.holds, ids)), bool)
        places, found = np.flatnonzero(wanted), []
        for source in sources.in_order:  # even for no IDs, so that a fault does not depend on them
            fetched = await source.fetch(about.reader, [ids[place] for place in places.tolist()])
            found.append((places, fetched))
            places = places[~fetched.listed]
        return found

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
        data = self._main.data if model.table_name is None else self._named(model.table_name)
        if about is None or about.model is not model or (about.data is not data and about.data != data):
            trained = None
            if not self._allows_training_rows:
                trained = await asyncio.to_thread(TrainedRows.load, self._state, model)
            reader = await asyncio.to_thread(self._reader, model, data)
            about = _About(model, sorted(model.used_attributes), trained, data, reader)
            self._known = {**dict(list(self._known.items())[1 - _MODELS_KEPT :]), model.model: about}
        return about

    def _reader(self, model: Model, data: DataConfig) -> Reader:
        today = meaning_today(model, data, data.label)
        adopt_meaning(model, self._state, today)
        if change := changed_settings(model, self._state, today):
            log.warning(change)
        return reader_of(model, self._state, today)
