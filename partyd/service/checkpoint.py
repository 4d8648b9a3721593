"""A party's record of the rounds that it has finished, from which a later attempt goes on."""

import asyncio
import threading
from dataclasses import replace
from typing import TypeVar

import msgspec

from partyd.base.errors import OpenError
from partyd.base.journal import Journal
from partyd.config import DataConfig
from partyd.crypto.prg import digest
from partyd.service.consent import Consent
from partyd.table import ReadSettings, Table, read_table
from partyd.table.database.query import Query

C = TypeVar("C", bound=msgspec.Struct)

# These count only when set, so that the fingerprints in the first release's checkpoints still match.
_LATER_SETTINGS = ("header", "respell", "share", "weight", "validation", "monotone", "label_epsilon")


def read_own_table(data: DataConfig | None, cancelled: threading.Event | None = None) -> tuple[Table | None, str]:
    """The table to train on, and its fingerprint. A helper has neither."""
    if data is None:
        return None, ""
    source = data.training_source
    if cancelled and isinstance(source, Query):
        source = replace(source, cancelled=cancelled)
    table = read_table(source, data, data.id, data.label)
    return table, fingerprint(table, data)


async def read_own_table_in_thread(data: DataConfig | None) -> tuple[Table | None, str]:
    """Cancelling this ends a database's read, which would hold its snapshot, and keep the daemon from exiting."""
    cancelled = threading.Event()
    try:
        return await asyncio.to_thread(read_own_table, data, cancelled)
    finally:
        cancelled.set()


def fingerprint(table: Table, data: DataConfig) -> str:
    """Differs if the table, or the way to read it, does."""
    settings = [getattr(data, name) for name in ReadSettings.__struct_fields__ if name not in _LATER_SETTINGS]
    settings += [{name: value} for name in _LATER_SETTINGS if (value := getattr(data, name)) not in (None, {})]
    columns = [*table.columns, *table.notes.values()]
    texts = msgspec.json.encode([settings, table.ids, [(column.name, column.texts) for column in columns]])
    return digest(b"".join([digest(texts), *(digest(column.codes.tobytes()) for column in columns)])).hex()


def rounds_to_keep(journal: Journal[C], consent: Consent, rounds_done: int, *, member: str, has_model: bool) -> list[C]:
    """The checkpoints of that many rounds.

    A crash can leave this party one round ahead of the coordinator, and that round is done again. It cannot once the
    model is stored, and it cannot undo a round that the coordinator has called done.
    """
    header, rounds = journal.read(consent.session)
    if header and header.member not in ("", member):
        raise OpenError(f"It has the checkpoints of {header.member}. Restore its own, or cancel the session.")
    if len(rounds) < rounds_done or (consent.has_begun and not header):
        raise OpenError("It has lost this session's checkpoints. Cancel the session, and train again.")
    if rounds_done < max(consent.rounds_agreed, len(rounds) if has_model else len(rounds) - 1):
        raise OpenError(
            f"The coordinator would go back to round {rounds_done + 1}, which is settled, as if its state had been "
            "put back. One `join` allows one training. Cancel the session, and open a new one."
        )
    return rounds[:rounds_done]
