"""A party's record of the rounds that it has finished, from which a later attempt goes on."""

from typing import TypeVar

import msgspec

from partyd.base.errors import DataError, OpenError
from partyd.base.journal import Header, Journal
from partyd.config import DataConfig
from partyd.crypto.prg import digest
from partyd.table import ReadSettings, Table

C = TypeVar("C", bound=msgspec.Struct)


def fingerprint(table: Table, data: DataConfig) -> str:
    """Differs if the table, or the way to read it, does."""
    settings = [getattr(data, name) for name in ReadSettings.__struct_fields__]
    texts = msgspec.json.encode([settings, table.ids, [(column.name, column.texts) for column in table.columns]])
    return digest(b"".join([digest(texts), *(digest(column.codes.tobytes()) for column in table.columns)])).hex()


def restore(journal: Journal[C], session: str, table: str, rounds_done: int) -> list[C]:
    """The checkpoints of that many rounds. A later round, which not everyone finished, is dropped."""
    header, rounds = journal.read(session) if rounds_done else (None, [])
    if len(rounds) < rounds_done:
        raise OpenError("It has lost this session's checkpoints. Cancel the session, and train again.")
    if header and header.table != table:
        raise DataError(
            "The training table, or its settings, changed since this session began. "
            "Put the earlier ones back, or have the session cancelled and trained again.",
            public="its table changed since the session began",
        )
    journal.restart(Header(session=session, table=table), rounds[:rounds_done])
    return rounds[:rounds_done]
