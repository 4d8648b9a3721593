"""A session's checkpoints: a header line, then one JSON line for each finished round. Each has a checksum."""

import os
from pathlib import Path
from typing import Generic, TypeVar

import msgspec

from partyd.base.checksum import is_intact
from partyd.base.files import FORMAT_VERSION, damaged, decode, encode, read_failure, write_atomically, write_failure

T = TypeVar("T", bound=msgspec.Struct)

NEWEST_VERSION = 3


class Header(msgspec.Struct, kw_only=True):
    version: int = FORMAT_VERSION
    session: str  # its ID
    table: str = ""  # at a party: a digest of the table that the rounds were decided on
    member: str = ""  # whose shares they hold; releases 0.1 and 0.2 do not say


class Journal(Generic[T]):
    def __init__(self, path: Path, entry: type[T], version: int = FORMAT_VERSION) -> None:
        self._path = path
        self._version = version
        self._entry = entry

    def read(self, session: str) -> tuple[Header | None, list[T]]:
        """What is on record for this session. A last line that a crash cut short does not count."""
        header, entries = self.read_any()
        return (header, entries) if header and header.session == session else (None, [])

    def read_any(self) -> tuple[Header | None, list[T]]:
        try:
            *lines, rest = self._path.read_bytes().split(b"\n")
        except FileNotFoundError:
            return None, []
        except OSError as error:
            raise read_failure(self._path, error) from None
        if not lines or is_intact(rest[:-1]):
            raise damaged(self._path, "a line break is lost")
        header = decode(self._path, lines[0], Header, NEWEST_VERSION)
        return header, [decode(self._path, line, self._entry, None) for line in lines[1:]]

    def restart(self, header: Header, entries: list[T]) -> None:
        """Keep these entries only. Call this before appending."""
        header = msgspec.structs.replace(header, version=self._version)
        lines = [encode(header), *map(encode, entries)]
        write_atomically(self._path, b"".join(line + b"\n" for line in lines))

    def append(self, entry: T) -> None:
        try:
            with self._path.open("ab") as file:
                file.write(encode(entry) + b"\n")
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise write_failure(self._path, error) from None
