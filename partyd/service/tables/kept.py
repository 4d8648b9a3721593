"""The table that was read last, kept for a while so that the next trial need not parse its file again."""

import asyncio
import hashlib
import logging
import sys
from dataclasses import dataclass
from pathlib import Path

from partyd.base.errors import StorageError
from partyd.base.files import Stamp, parts, stamp
from partyd.config import DataConfig
from partyd.service.checkpoint import read_own_table_in_thread
from partyd.table import Table

log = logging.getLogger(__name__)

IDLE_SECONDS = 1800
_SMALL_BYTES = 24 << 20
_BYTES_A_TEXT = 56  # beside the text itself: its place in a list, its line, and its readings as a number and a date


@dataclass(frozen=True, repr=False)
class _Version:
    """A stamp alone can miss a change: clocks tick coarsely, and network file systems cache it."""

    data: DataConfig
    stamp: Stamp | None
    digests: list[bytes]


def _version(data: DataConfig) -> _Version | None:
    """None if only reading can tell whether the table has changed, as in a database."""
    if (path := data.file) is None:
        return None
    try:
        files = list(parts(path)) if path.is_dir() else [path]
        return _Version(data, stamp(path), list(map(_digest, files))) if all(map(Path.is_file, files)) else None
    except (OSError, StorageError):  # the reader will say what is wrong
        return None


def _digest(path: Path) -> bytes:
    hashed = hashlib.sha256()
    with path.open("rb") as file:
        while block := file.read(1 << 20):
            hashed.update(block)
    return hashed.digest()


def _size(table: Table) -> int:
    """About how many bytes it takes."""
    columns = [*table.columns, *table.notes.values()]
    lists = [table.ids, *(column.texts for column in columns)]
    texts = sum(sum(map(sys.getsizeof, texts)) + _BYTES_A_TEXT * len(texts) for texts in lists)
    return texts + sum(column.codes.nbytes for column in columns)


class KeptTable:
    def __init__(self, memory_mb: int) -> None:
        self._most_bytes = (memory_mb << 20) // 4
        self._kept: tuple[_Version, Table, str] | None = None
        self._bytes = 0  # of the table that was read last
        self._expiry: asyncio.TimerHandle | None = None

    async def read(self, data: DataConfig | None) -> tuple[Table | None, str]:
        """The table to train on as it now is, and its fingerprint. A helper has neither."""
        version = await asyncio.to_thread(_version, data) if data else None
        if self._kept and self._kept[0] == version:
            log.info("The table is as it was when it was last read.")
            self._keep(self._kept)
            return self._kept[1:]
        self._keep(None)
        table, fingerprint = await read_own_table_in_thread(data)
        if version is None or table is None:
            return table, fingerprint
        if await asyncio.to_thread(self._may_keep, version, table):
            self._keep((version, table, fingerprint))
        return table, fingerprint

    def drop_if_large(self) -> None:
        """For a session that is no trial of a round, whose training may as well have the room."""
        if self._bytes > _SMALL_BYTES:
            self._keep(None)

    def _may_keep(self, version: _Version, table: Table) -> bool:
        """Not if the file changed while it was read."""
        self._bytes = size = _size(table)
        if size > self._most_bytes:
            log.info(f"Each session reads this table anew. `memory_mb: {4 * (size >> 20) + 4}` would keep it.")
            return False
        return _version(version.data) == version

    def _keep(self, kept: tuple[_Version, Table, str] | None) -> None:
        if self._expiry:
            self._expiry.cancel()
        self._kept = kept
        self._expiry = asyncio.get_running_loop().call_later(IDLE_SECONDS, self._keep, None) if kept else None
