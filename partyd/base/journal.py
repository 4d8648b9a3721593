"""A session's checkpoints: a header line, then one JSON line for each finished round."""

import os
from pathlib import Path
from typing import Generic, TypeVar

import msgspec

from partyd.base.files import FORMAT_VERSION, check_version, damaged, read_failure, write_atomically, write_failure

T = TypeVar("T", bound=msgspec.Struct)

NEWEST_VERSION = 3


class Header(msgspec.Struct, kw_only=True):
    version: int = FORMAT_VERSION
    session: str  # its ID
    table: str = ""  # at a party: a digest of the table that the rounds were decided on


class Journal(Generic[T]):
    def __init__(self, path: Path, entry: type[T], version: int = FORMAT_VERSION) -> None:
        self._path = path
        self._version = version
        self._entry = entry

    def read(self, session: str) -> tuple[Header | None, list[T]]:
        """What is on record for this session. A last line that a crash cut short does not count."""
        try:
            first, *lines, _ = self._path.read_bytes().split(b"\n")
            check_version(self._path, first, NEWEST_VERSION)
            header = msgspec.json.decode(first, type=Header)
            entries = [msgspec.json.decode(line, type=self._entry) for line in lines]
        except FileNotFoundError:
            return None, []
        except OSError as error:
            raise read_failure(self._path, error) from None
        except (msgspec.DecodeError, ValueError) as error:
            raise damaged(self._path, error) from None
        return (header, entries) if header.session == session else (None, [])

    def restart(self, header: Header, entries: list[T]) -> None:
        """Keep these entries only. Call this before appending."""
        header = msgspec.structs.replace(header, version=self._version)
        write_atomically(self._path, b"".join(msgspec.json.encode(line) + b"\n" for line in [header, *entries]))

    def append(self, entry: T) -> None:
        try:
            with self._path.open("ab") as file:
                file.write(msgspec.json.encode(entry) + b"\n")
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise write_failure(self._path, error) from None
