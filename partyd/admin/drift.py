"""Each stored model against this party's records and reading settings, for `check` and `doctor`."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

import numpy as np

from partyd.base.errors import GridError
from partyd.config import DataConfig, PartyConfig
from partyd.learners.store import ModelStore
from partyd.model.meaning import changed_settings, meaning_today, reader_of, tag_of
from partyd.model.model import Model
from partyd.table import Table, name_key
from partyd.table.domain import UNSEEN
from partyd.table.meaning.drift import Drift, count_drift, odd_cells
from partyd.table.meaning.reader import Reader, read_written
from partyd.table.meaning.values import UNREADABLE


@dataclass(frozen=True)
class ModelDrift:
    model: str
    attributes: list[Drift] = field(default_factory=list)  # those that the model uses
    warnings: list[str] = field(default_factory=list)
    tag: str | None = None  # by which the metrics know it


def models_drift(config: PartyConfig) -> Iterator[ModelDrift]:
    """A fault of one model, or of its records, is a warning: it stops neither training nor the other models."""

    @lru_cache(maxsize=2)
    def records(table_name: str | None, needed: tuple[str, ...], before_0_3: bool) -> Table | None:
        data = config.named(table_name)
        source = data.records_source
        if source is None or (isinstance(source, Path) and not source.exists()):
            return None
        return read_written(source, data, data.id, data.label, list(needed), before_0_3=before_0_3)

    for name in ModelStore(config.state).names():
        warnings = []
        try:
            model = ModelStore(config.state).load(name)
            data = config.named(model.table_name)
            reader, change = _reader(model, config.state, data)
            warnings += [change] if change else []
            ignored = set(map(name_key, data.ignore))
            needed = tuple(one for one in reader.names if name_key(one) in ignored)
            table = records(model.table_name, needed, reader.is_before_0_3)
            drift, told = _compare(reader, table) if table and table.ids else ([], [])
            yield ModelDrift(name, drift, warnings + told, tag_of(model.id))
        except GridError as error:
            yield ModelDrift(name, [], [*warnings, str(error)])


def _reader(model: Model, state: Path, data: DataConfig) -> tuple[Reader, str | None]:
    today = meaning_today(model, data, data.label)
    return reader_of(model, state, today), changed_settings(model, state, today)


def _compare(reader: Reader, table: Table) -> tuple[list[Drift], list[str]]:
    read = reader.of_table(table)
    drift, rows = count_drift(reader, read), np.arange(len(table.ids))
    cells = [line for kind in (UNREADABLE, UNSEEN) for line in odd_cells(reader, read, rows, table.ids, kind)]
    return drift, [*(str(one) for one in drift if one.is_notable), *cells]
