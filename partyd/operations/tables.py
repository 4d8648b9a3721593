"""Keeping a table that a program holds as one of this party's named tables. Nothing is sent anywhere."""

import fcntl
import hashlib
import json
import re
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
from msgspec.structs import replace

from partyd.admin.config_edit import set_table
from partyd.base import files
from partyd.base.errors import ConfigError, DataError, Unreachable
from partyd.config import DataConfig, PartyConfig, load_config
from partyd.operations import Tell, unheard
from partyd.operations.check import Checked, check_table
from partyd.operations.sessions import status
from partyd.table import Table, name_key
from partyd.table.faults import listed
from partyd.terms.values import NAME, NAME_RULE
from partyd.trial.building import only
from partyd.trial.pooled import id_names, write_rows

FOLDER = "tables"  # beside the config, with a folder in it for each config, since several may lie together

_LAYOUT = {"encoding": "utf-8", "separator": ",", "sheet": None, "header_line": 1, "header": True}
_FORM = {**_LAYOUT, "decimal": "."}
_SOURCES = ("file", "query", "records", "records_query", "database", *_FORM)


def add_table(
    path: Path,
    name: str,
    table: Table,
    records: Table | None,
    keys: Mapping[str, Any],
    *,
    force: bool = False,
    warn: Tell = unheard,
) -> Checked:
    """`keys` replace those of `data`. If anything would stop training, nothing is changed."""
    if not re.fullmatch(NAME, name):
        raise ConfigError(f"{name[:80]!r} cannot name a table. Use {NAME_RULE}.")
    if fixed := [key for key in keys if key in _SOURCES]:
        raise ConfigError(f"`{fixed[0]}` says how a file is read, and this table comes from none. Leave it out.")
    with _own_folder(path) as folder:
        config, checked = load_config(path), []
        entry = _entry(config.data, table, records is not None, warn) | json.loads(msgspec.json.encode(keys))
        ids = id_names(entry.get("id", config.data.id))
        sources = {"file": table, "records": records}
        entry = {
            key: f"{FOLDER}/{path.name}/{_store(folder, name, one, ids)}" for key, one in sources.items() if one
        } | entry

        def vet(new: PartyConfig) -> None:
            if not force and config.tables.get(name, new.tables[name]) != new.tables[name]:
                raise ConfigError(
                    f"{config.party} has another table named {name}. Choose another name, or give force=True. "
                    "Replacing it ends a grant that covers it, and changes the records of the models trained on it."
                )
            new.check_against(config.load_grid())
            checked.append(_sound(new.tables[name], records is not None))

        try:
            set_table(path, name, entry, vet)
            with suppress(Unreachable):  # it reads the config when it starts
                for note in status(config).config_notes:
                    warn(note)
        finally:
            _remove_unused(folder, name, load_config(path))
    return checked[0]


@contextmanager
def _own_folder(config: Path) -> Iterator[Path]:
    """Held by one caller at a time, so that neither loses the other's change to the config."""
    folder = files.private_folder(config.absolute().parent / FOLDER / config.name)
    try:
        with open(folder / ".lock", "a", opener=files.for_owner) as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            yield folder
    except OSError as error:
        raise files.write_failure(folder, error) from None


def _entry(data: DataConfig, table: Table, has_records: bool, warn: Tell) -> dict[str, Any]:
    """The keys that undo what `data` says of its own file, and of columns that this table lacks."""
    held, entry = {column.key for column in table.columns}, dict[str, Any]()
    if has_records or any(getattr(data, key) not in (None, plain) for key, plain in _FORM.items()):
        entry |= _FORM
        if data.records_source and not has_records:
            entry |= {"records": None, "records_query": None}
            warn("The table has no records to score, since those of `data` are in another form. Give `records`.")
    for key in ("kinds", "edges", "respell", "monotone", "reasons"):
        if (kept := only(getattr(data, key), held)) != getattr(data, key):
            entry[key] = kept
    for key in ("weight", "validation"):
        if (column := getattr(data, key)) and name_key(column) not in held:
            entry[key] = None
    if ignored := [column for column in data.ignore if name_key(column) in held]:
        warn(f"`data.ignore` lists {listed(ignored)}. That holds for this table too, unless it is given `ignore`.")
    return entry


def _store(folder: Path, name: str, table: Table, ids: list[str]) -> str:
    """The file's name follows from its content, so that one change to the config replaces a table whole."""
    with written(table, ids, folder) as draft, draft.open("rb") as file:
        stored = folder / f"{name}.{hashlib.file_digest(file, 'sha256').hexdigest()[:16]}.csv"
        if not stored.exists():
            files.write_atomically(stored, draft.read_bytes())
    return stored.name


@contextmanager
def written(table: Table, ids: list[str], folder: Path | None = None) -> Iterator[Path]:
    """As a private CSV file, for as long as the block lasts."""
    with tempfile.TemporaryDirectory(dir=folder, prefix=".draft-") as scratch:
        try:
            write_rows(path := Path(scratch, "frame.csv"), ids, table.ids, table.columns, np.arange(len(table.ids)))
        except UnicodeError:
            raise DataError("The table has characters that are not valid text. Check how it was decoded.") from None
        yield path


def reading_written(config: PartyConfig) -> PartyConfig:
    """A config under which each table's records can be a file that `written` gave."""
    layout: dict[str, Any] = _LAYOUT
    tables = {name: replace(data, **layout) for name, data in config.tables.items()}
    return replace(config, table=replace(config.data, **layout), tables=tables)


def _sound(data: DataConfig, has_records: bool) -> Checked:
    checked = check_table(data)
    reports = [checked.training, *([checked.records] if has_records and checked.records else [])]
    if errors := [one.message for report in reports for one in report.problems if one.severity == "error"]:
        told = "\n".join(errors).replace(str(data.file), "the frame")
        raise DataError(f"The table was not added. Its first row counts as line 2.\n{told}")
    return checked


def _remove_unused(folder: Path, name: str, config: PartyConfig) -> None:
    used = {path.name for data in (config.data, *config.tables.values()) for path in (data.file, data.records) if path}
    for path in folder.iterdir():
        if re.fullmatch(rf"{re.escape(name)}\.[0-9a-f]{{16}}\.csv", path.name) and path.name not in used:
            path.unlink()
