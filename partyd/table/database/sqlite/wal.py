"""Opening an SQLite file that may be in WAL mode, whose latest rows stand in a log beside it.

SQLite applies whatever log has the right name, even that of a file since replaced. And a mere reader makes the log
and its index if they are absent, which fails in a read-only folder, and locks out a writer who is another user.
The layouts are those of https://sqlite.org/fileformat2.html and https://sqlite.org/walformat.html.
"""

import os
import struct
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import lru_cache
from io import FileIO
from pathlib import Path

_LOG_HEADER, _FRAME_HEADER = 32, 24
_CHECKPOINT_SECONDS = 1  # while one is under way, the file looks like another's


class StrayLog(Exception):
    """The log beside the file seems to be that of an earlier file."""


class _Peeking:
    """To close any descriptor of a file drops all of the process's locks on it, so none is closed during a read."""

    def __init__(self) -> None:
        self._lock, self._readers = threading.Lock(), 0
        self._files: dict[tuple[int, int], FileIO] = {}
        self._closing = ExitStack()

    @contextmanager
    def reading(self) -> Iterator[None]:
        with self._lock:
            self._readers += 1
        try:
            yield
        finally:
            with self._lock:
                self._readers -= 1
                if not self._readers:
                    self._files.clear()
                    self._closing.close()

    def read(self, path: Path, start: int, size: int) -> bytes:
        with self._lock:
            about = path.stat()
            if (file := self._files.get((about.st_dev, about.st_ino))) is None:
                file = self._closing.enter_context(FileIO(path))
                about = os.fstat(file.fileno())
                self._files[about.st_dev, about.st_ino] = file
            file.seek(start)
            return file.read(size)


_PEEKING = _Peeking()
reading = _PEEKING.reading  # every connection, and every use of `Files`, stands within this


def _version(path: Path) -> tuple[int, int, int]:
    about = path.stat()
    return about.st_ino, about.st_size, about.st_mtime_ns


class Files:
    """A database, its log and the log's index, as they are at one moment."""

    def __init__(self, file: Path) -> None:
        self.file = Path(os.path.realpath(file))
        self.log, self.index = Path(f"{self.file}-wal"), Path(f"{self.file}-shm")
        self._version = _version(self.file)
        self._is_wal = _PEEKING.read(self.file, 18, 1) == b"\2"
        self._salt = b""  # which changes whenever the log starts over. Empty if it holds nothing
        with suppress(FileNotFoundError), self.log.open("rb") as log:
            if len(head := log.read(_LOG_HEADER + 1)) > _LOG_HEADER:
                self._salt = head[16:24]
        self._is_guest = self._is_wal and not self._may_make_log()
        self._is_unlocked = self._is_guest and not self._salt and not (self.log.exists() and self.index.exists())

    def _may_make_log(self) -> bool:
        is_owner = not hasattr(os, "geteuid") or os.geteuid() in (0, self.file.stat().st_uid)  # root makes it theirs
        return is_owner and os.access(self.file, os.W_OK) and os.access(self.file.parent, os.W_OK)

    @property
    def uri(self) -> str:
        options = "&immutable=1" if self._is_unlocked else "&readonly_shm=1" if self._is_guest else ""
        return f"{self.file.as_uri()}?mode=ro{options}"

    def was_written_meanwhile(self) -> bool:
        """Whether a read that could take no lock may have seen parts of two versions."""
        return self._is_unlocked and _version(self.file) != self._version

    def has_lost_index(self) -> bool:
        """Whether the last writer left just as a guest came. The guest's own empty log is then removed."""
        if not self._is_guest or self._is_unlocked or self.index.exists():
            return False
        with suppress(FileNotFoundError):
            if (log := self.log.stat()).st_size:
                return False
            if log.st_uid != self.file.stat().st_uid:
                self.log.unlink()
        return True

    def check_log(self, earlier: "Files | None", deadline: float) -> None:
        """`earlier` is the last look that found no fault."""
        if not self._salt:
            return
        is_new_file = bool(earlier and earlier._salt == self._salt and earlier._version[0] != self._version[0])
        with suppress(FileNotFoundError):  # the last writer has left
            while is_new_file or not self._is_wal or self._is_newer_than_log():
                versions = _version(self.file), _version(self.log)
                if _holds_log(self.file, self.log, self._checkpointed(), versions):
                    return
                age = time.time() - self.file.stat().st_mtime
                if is_new_file or not 0 <= age < _CHECKPOINT_SECONDS or time.monotonic() > deadline:
                    raise StrayLog
                time.sleep(0.02)

    def _is_newer_than_log(self) -> bool:
        """Written or moved here, that is. A change of owner or mode does not count."""
        file, folder, log = self.file.stat(), self.file.parent.stat(), self.log.stat()
        return min(file.st_ctime_ns, max(file.st_mtime_ns, folder.st_mtime_ns)) > log.st_ctime_ns

    def _checkpointed(self) -> int:
        """How many of the log's frames have been copied into the file, by the index."""
        with suppress(OSError, struct.error):
            return int(struct.unpack("=I", _PEEKING.read(self.index, 96, 4))[0])
        return 0


@lru_cache(8)
def _holds_log(file: Path, log: Path, checkpointed: int, _versions: object) -> bool:
    """Whether a checkpoint explains the file: it has the log's pages, up to that frame or else all of them."""
    with log.open("rb") as frames:
        if len(head := frames.read(_LOG_HEADER)) < _LOG_HEADER:
            return True
        size, number, pages = int.from_bytes(head[8:12]), 0, 0
        latest, pending = dict[int, int](), dict[int, int]()  # each page's last frame
        while (frame := frames.read(_FRAME_HEADER))[8:16] == head[16:24]:
            page, pages_if_commit = struct.unpack(">II", frame[:8])
            pending[page] = number
            if pages_if_commit:
                latest |= pending
                pending, pages = {}, pages_if_commit
            number += 1
            frames.seek(size, os.SEEK_CUR)
        for page, number in latest.items():
            if page <= pages and (not checkpointed or number < checkpointed):
                frames.seek(_LOG_HEADER + number * (_FRAME_HEADER + size) + _FRAME_HEADER)
                if frames.read(size) != _PEEKING.read(file, (page - 1) * size, size):
                    return False
    return True
