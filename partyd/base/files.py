"""Versioned state on disk: readable by its owner only, and replaced whole or not at all."""

import os
import sys
import tempfile
from pathlib import Path
from typing import TypeVar

import msgspec

from partyd.base.errors import StorageError

T = TypeVar("T")

FORMAT_VERSION = 1

Stamp = tuple[int, int, int]


class _Versioned(msgspec.Struct):
    version: int


def stamp(path: Path) -> Stamp | None:
    """Something that changes whenever the file does. None if there is no such file."""
    try:
        facts = path.stat()
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError as error:
        raise read_failure(path, error) from None
    return facts.st_ino, facts.st_size, facts.st_ctime_ns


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
        _sync_folder(path.parent)
    except OSError as error:
        raise write_failure(path, error) from None


def _sync_folder(path: Path) -> None:
    if sys.platform != "win32":  # which cannot open a folder
        folder = os.open(path, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def store(path: Path, value: msgspec.Struct) -> None:
    """Write a struct that has a `version` field as JSON."""
    write_atomically(path, msgspec.json.encode(value) + b"\n")


def load(path: Path, kind: type[T], newest: int = FORMAT_VERSION) -> T:
    """Read what `store` wrote."""
    try:
        content = path.read_bytes()
        check_version(path, content, newest)
        return msgspec.json.decode(content, type=kind)
    except OSError as error:
        raise read_failure(path, error) from None
    except (msgspec.DecodeError, RecursionError) as error:
        raise damaged(path, error) from None


def damaged(path: Path, error: Exception) -> StorageError:
    return StorageError(f"{path} is damaged ({error}). Restore it from a backup, or move it away.")


def check_version(path: Path, header: bytes, newest: int = FORMAT_VERSION) -> None:
    version = msgspec.json.decode(header, type=_Versioned).version
    if not 1 <= version <= newest:
        raise StorageError(f"{path} has format version {version}; this release reads up to {newest}. Upgrade gridid3.")
