"""The audit log's files: the current one, the rotated ones, and a note of the head, which is also their lock."""

import os
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

import msgspec

from partyd.base.files import (
    FORMAT_VERSION,
    Damaged,
    decode,
    encode,
    for_owner,
    private_folder,
    read_failure,
    sync_folder,
)
from partyd.service.audit.chain import Head

_NOTE_BYTES = 192  # padded, so that it is overwritten in place and needs no more of the disk


class Note(msgspec.Struct, kw_only=True):
    version: int = FORMAT_VERSION
    entry: int
    hash: str
    size: int  # of the current file, when this was its head

    @property
    def head(self) -> Head:
        return Head(self.entry, self.hash)


class Snapshot(NamedTuple):
    """The log at one moment, while a daemon goes on writing."""

    note: Note | None
    files: Iterator[tuple[Path, Iterator[bytes]]]  # each with its lines, oldest first


class AuditFolder:
    def __init__(self, state: Path) -> None:
        self.current = state / "audit.jsonl"
        self.note = state / "audit.head"

    def rotated_name(self, last_entry: int) -> Path:
        return self.current.with_name(f"audit-{last_entry:012}.jsonl")

    def rotated(self) -> dict[int, Path]:
        """By the number of their last entry, oldest first."""
        paths = self.current.parent.glob("audit-*.jsonl")
        return dict(sorted((int(path.stem[6:]), path) for path in paths if re.fullmatch("audit-[0-9]+", path.stem)))

    @contextmanager
    def locked(self) -> Iterator[int]:
        """The note's descriptor, for one writer at a time. A command such as `export` writes beside the daemon."""
        descriptor = open_private(self.note, os.O_RDWR | os.O_CREAT)
        try:
            _lock(descriptor)
            yield descriptor
        finally:
            os.close(descriptor)

    def read_note(self, descriptor: int) -> Note | None:
        """None if it is new or damaged. The log itself then tells its head."""
        content = os.pread(descriptor, _NOTE_BYTES, 0)
        try:
            return decode(self.note, content.rstrip(b" \n"), Note)
        except Damaged:
            return None

    def write_note(self, descriptor: int, head: Head, size: int) -> None:
        content = encode(Note(entry=head.entry, hash=head.hash, size=size))
        os.pwrite(descriptor, content.ljust(_NOTE_BYTES - 1) + b"\n", 0)

    def sync_note(self, descriptor: int) -> None:
        os.fsync(descriptor)
        sync_folder(self.note.parent)

    @contextmanager
    def snapshot(self) -> Iterator[Snapshot]:
        """This writes nothing, so it works on a read-only copy. Writers wait only while the files are listed."""
        try:
            with ExitStack() as reading:
                note, current, size, descriptor = None, None, 0, None
                with ExitStack() as lock:
                    with suppress(FileNotFoundError):
                        _lock(descriptor := lock.enter_context(self.note.open("rb")).fileno(), shared=True)
                        note = self.read_note(descriptor)
                    rotated = self.rotated()
                    with suppress(FileNotFoundError):
                        current = reading.enter_context(self.current.open("rb"))
                        size = os.fstat(current.fileno()).st_size
                if descriptor is None and self.note.exists():  # the first writer came meanwhile
                    yield reading.enter_context(self.snapshot())
                    return

                def files() -> Iterator[tuple[Path, Iterator[bytes]]]:
                    yield from ((path, lines_of(path)) for path in rotated.values())
                    if current:
                        yield self.current, _lines_within(current, size)

                yield Snapshot(note, files())
        except OSError as error:
            raise read_failure(Path(error.filename or self.current), error) from None


def open_private(path: Path | str, flags: int) -> int:
    try:
        return for_owner(path, flags)
    except FileNotFoundError:
        private_folder(Path(path).parent)
        return for_owner(path, flags)


def lines_of(path: Path, start: int = 0) -> Iterator[bytes]:
    with path.open("rb") as file:
        file.seek(start)
        yield from (line.removesuffix(b"\n") for line in file)


def _lines_within(file: BinaryIO, size: int) -> Iterator[bytes]:
    while size > 0 and (line := file.readline(size)):
        size -= len(line)
        yield line.removesuffix(b"\n")


def _lock(descriptor: int, *, shared: bool = False) -> None:
    import fcntl  # Windows lacks it, and loads this module to list the commands

    fcntl.flock(descriptor, fcntl.LOCK_SH if shared else fcntl.LOCK_EX)
