"""Versioned state on disk: readable by its owner only, replaced whole or not at all, and checked when it is read."""

import os
import re
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from stat import S_ISDIR
from typing import TypeVar

import msgspec

from partyd.base.checksum import WrongChecksum, verify, with_checksum
from partyd.base.errors import StorageError

T = TypeVar("T")

FORMAT_VERSION = 1

Stamp = tuple[int, int, int]


class Damaged(StorageError):
    """A stored file is not what was written."""

    public = f"{StorageError.public}, where a file is damaged"


class _Versioned(msgspec.Struct):
    version: int


def stamp(path: Path) -> Stamp | None:
    """Something that changes whenever the file does, or any part of a folder. None if there is no such file."""
    try:
        facts = path.stat()
        if S_ISDIR(facts.st_mode):
            stamps = tuple((part, stamp(part)) for part in parts(path))
            return facts.st_ino, len(stamps), hash(stamps)
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError as error:
        raise read_failure(path, error) from None
    return facts.st_ino, facts.st_size, facts.st_ctime_ns


def parts(folder: Path) -> Iterator[Path]:
    """The files of a table that is stored as a folder, at any depth, in order: part-2 comes before part-10.

    Writers mark what is not data, such as _SUCCESS, checksums and drafts, with a leading dot or underscore.
    """
    entries = []
    with suppress(FileNotFoundError):  # a writer has just removed it
        entries = list(folder.iterdir())
    for entry in sorted(entries, key=lambda entry: (re.sub(r"\d+", lambda run: run[0].zfill(20), entry.name), entry)):
        if entry.name.startswith(".") or (entry.name.startswith("_") and "=" not in entry.name):
            continue
        if entry.is_dir():
            yield from parts(entry)
        else:
            yield entry


def read_failure(path: Path, error: OSError) -> StorageError:
    return StorageError(f"Cannot read {path}: {error.strerror}. Mend its permissions.")


def private_folder(path: Path) -> Path:
    """Make the folder, and any missing parent, for its owner alone."""
    try:
        for folder in [*reversed(path.parents), path]:
            if not folder.is_dir():
                folder.mkdir(mode=0o700, exist_ok=True)
    except OSError as error:
        raise write_failure(path, error) from None
    return path


def write_failure(path: Path, error: OSError) -> StorageError:
    return StorageError(f"Cannot write {path}: {error.strerror}. Free some space or mend the folder's permissions.")


def for_owner(path: Path | str, flags: int) -> int:
    """An `opener` for `open`, which gives a new file the mode 0600."""
    return os.open(path, flags, 0o600)


def write_atomically(path: Path, content: bytes) -> None:
    """Replace the file with mode 0600. A crash or a full disk leaves the earlier file as it was."""
    try:
        descriptor, draft = tempfile.mkstemp(dir=private_folder(path.parent), prefix=".draft-")
        try:
            with os.fdopen(descriptor, "wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            os.replace(draft, path)
        finally:
            Path(draft).unlink(missing_ok=True)
        sync_folder(path.parent)
    except OSError as error:
        raise write_failure(path, error) from None


def sync_folder(path: Path) -> None:
    if sys.platform != "win32":  # which cannot open a folder
        folder = os.open(path, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def encode(value: msgspec.Struct) -> bytes:
    """One line of JSON with its checksum, and no line break."""
    return with_checksum(msgspec.json.encode(value))


def decode(path: Path, content: bytes, kind: type[T], newest: int | None = FORMAT_VERSION) -> T:
    """Read what `encode` gave, or what a release stored with no checksum. With `newest` None, it has no version."""
    try:
        verify(content)
        if newest:
            check_version(path, content, newest)
        return msgspec.json.decode(content, type=kind)
    except WrongChecksum as error:
        try:
            with suppress(ValueError, msgspec.DecodeError, RecursionError):
                check_version(path, content, newest or sys.maxsize)
        except StorageError as later:
            raise Damaged(f"{damaged(path, error)} Or a later release wrote it: {later}") from None
        raise damaged(path, error) from None
    except (ValueError, msgspec.DecodeError, RecursionError) as error:
        raise damaged(path, error) from None


def store(path: Path, value: msgspec.Struct) -> None:
    """Write a struct that has a `version` field as JSON, with a checksum."""
    store_encoded(path, msgspec.json.encode(value) + b"\n")


def store_encoded(path: Path, encoded: bytes) -> None:
    write_atomically(path, with_checksum(encoded))


def read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise read_failure(path, error) from None


def load(path: Path, kind: type[T], newest: int = FORMAT_VERSION) -> T:
    """Read what `store` wrote."""
    return decode(path, read(path), kind, newest)


def damaged(path: Path, cause: Exception | str) -> Damaged:
    return Damaged(f"{path} is damaged ({cause}). Restore it from a backup, or move it away.")


def check_version(path: Path, header: bytes, newest: int = FORMAT_VERSION) -> None:
    version = msgspec.json.decode(header, type=_Versioned).version
    if not 1 <= version <= newest:
        raise StorageError(f"{path} has format version {version}; this release reads up to {newest}. Upgrade gridid3.")
