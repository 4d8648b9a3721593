"""What counts against limits, on disk, so that a restart gives nobody a fresh allowance.

There is a file for each hour or day of the clock, with a line for each request. Nothing waits for the disk: the lines
outlast a killed daemon, and a host that loses power may lose its last half minute.
"""

import logging
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Generic, TypeVar

import msgspec

from partyd.base import files

log = logging.getLogger(__name__)

HOUR = 3600
DAY = 24 * HOUR

_SPARE_FILES = 6  # that are kept although the clock calls them too old, in case it is wrong


class Line(msgspec.Struct, kw_only=True):
    version: int = files.FORMAT_VERSION
    time: int = 0  # seconds since 1970
    by: str


T = TypeVar("T", bound=Line)


class Usage(Generic[T]):
    def __init__(self, folder: Path, kind: type[T], *, file_seconds: int, period: int) -> None:
        self._folder = folder
        self._kind = kind
        self._file_seconds = file_seconds
        self._period = period
        self._started = time.time() - time.monotonic()
        self._current: int | None = None
        self._out_since: dict[int, float] = {}  # by file: since when it has been outside the period

    def recent(self) -> Iterator[T]:
        """Those of the period, in the order of the files. If the clock was set back, some lie ahead."""
        since = int(time.time()) - self._period
        paths = (path for number, path in self.files().items() if number >= since // self._file_seconds)
        return (line for path in paths for line in self._read(path) if line.time >= since)

    def add(self, line: T) -> None:
        """While the clock is set back, lines keep to the earlier time. They would expire when it is put right."""
        line.time = int(max(time.time(), self._started + time.monotonic()))
        path = self._folder / f"{(number := line.time // self._file_seconds)}.jsonl"
        try:
            if number != self._current or not self._folder.is_dir():
                files.private_folder(self._folder)
                self._prune(number)
                self._current = number
            with open(path, "ab", opener=files.for_owner) as file:
                # The break comes first, so that a line that was cut short spoils no other.
                file.write(b"\n" + files.encode(line))
        except OSError as error:
            raise files.write_failure(path, error) from None

    def files(self) -> dict[int, Path]:
        found = {int(path.stem): path for path in self._folder.glob("*.jsonl") if path.stem.isdecimal()}
        return dict(sorted(found.items()))

    def _prune(self, current: int) -> None:
        """A file goes once it has been outside the period for a day, by a clock that nobody sets."""
        now, found, reach = time.monotonic(), self.files(), self._period // self._file_seconds
        outside = [number for number in found if abs(number - current) > reach]
        self._out_since = {number: self._out_since.get(number, now) for number in outside}
        for number in outside:
            if now - self._out_since[number] >= DAY or number in outside[:-_SPARE_FILES]:
                found[number].unlink()

    def _read(self, path: Path) -> Iterator[T]:
        unreadable = 0
        try:
            with path.open("rb") as file:
                for line in filter(None, map(bytes.strip, file)):
                    try:
                        yield files.decode(path, line, self._kind)
                    except files.Damaged:
                        unreadable += 1
        except FileNotFoundError:  # pruned meanwhile
            return
        except OSError as error:
            raise files.read_failure(path, error) from None
        if unreadable:
            log.warning(f"{unreadable} line(s) of {path} cannot be read, so those requests do not count against limits")
