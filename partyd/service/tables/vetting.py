"""Whether a changed table can be used, before a daemon lets go of the one that works."""

import os
import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from partyd.base.errors import ConfigError, DataError
from partyd.config import DataConfig, PartyConfig
from partyd.table.database.lookup import Lookup
from partyd.table.database.query import Query, name_of
from partyd.table.meaning.reader import read_written
from partyd.table.sources.request import Request
from partyd.terms.building import MAIN_TABLE


def _tables(config: PartyConfig) -> dict[str, DataConfig]:
    return {MAIN_TABLE: config.table, **config.tables} if config.table else {}


def _changed(old: PartyConfig, new: PartyConfig) -> Iterator[tuple[DataConfig, DataConfig]]:
    """A table with a new name is not among them, since nothing depends on it yet."""
    before = _tables(old)
    return ((before[name], data) for name, data in _tables(new).items() if before.get(name, data) != data)


def check_files_exist(old: PartyConfig, new: PartyConfig) -> None:
    for before, data in _changed(old, new):
        for path, earlier in ((data.file, before.file), (data.records, before.records)):
            if path and path != earlier and not os.path.exists(path):
                raise ConfigError(f"There is no file {path}. Put it there, or correct the path.")


def check_records(old: PartyConfig, new: PartyConfig) -> None:
    """It reads them, and so is for a thread. Records that were faulty already are no reason to stay with them."""
    for before, data in _changed(old, new):
        if (fault := _fault(data)) and not (before.records_source == data.records_source and _fault(before)):
            raise fault


def _fault(data: DataConfig) -> DataError | None:
    source = data.records_source
    try:
        if isinstance(source, Query):
            with closing(Lookup(Request(name_of(source), data, data.id, data.label, records=True), source)) as lookup:
                lookup.find([], [], time.monotonic() + data.lookup_seconds)
        elif source:
            read_written(source, data, data.id, data.label, [])
    except DataError as error:
        return error
    return None


def records_marks(config: PartyConfig, name: str | None) -> set[str]:
    """What a daemon and a command share if they read this table's records from one place.

    A path counts whole, and also as seen from the state folder, since a container may mount both elsewhere.
    """
    data = config.named(name)
    place = data.records or (data.database or "").partition("sqlite:///")[2]
    if data.records_source is None or not place:
        places = [data.database if data.records_query else None]
    else:
        whole = Path(place).resolve()
        places = [str(whole), os.path.relpath(whole, config.state.resolve())]
    return {ascii([name, one, data.records_query, data.id, data.sheet]) for one in places}


def all_records_marks(config: PartyConfig) -> list[str]:
    return (
        sorted(mark for name in [None, *config.tables] for mark in records_marks(config, name)) if config.table else []
    )
