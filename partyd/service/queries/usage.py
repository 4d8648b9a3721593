"""The requests that count against limits, on disk, so that a restart gives nobody a fresh allowance.

There is a file for each hour of the clock, with a line for each request. Nothing waits for the disk: the lines outlast
a killed daemon, and a host that loses power may lose its last half minute.
"""

import logging
import time
from collections.abc import Iterator
from pathlib import Path

import msgspec

from partyd.base.files import FORMAT_VERSION, check_version, for_owner, private_folder, read_failure, write_failure

log = logging.getLogger(__name__)

HOUR = 3600


class Use(msgspec.Struct, kw_only=True):
    version: int = FORMAT_VERSION
    time: int  # seconds since 1970
    by: str
    ids: int


class Usage:
    def __init__(self, state: Path) -> None:
        self._folder = state / "usage"
        self._hour: int | None = None

    def last_hour(self) -> list[Use]:
        """Oldest first. If the clock was set back, some lie ahead."""
        since = int(time.time()) - HOUR
        uses = (use for path in self._files().values() for use in _read(path) if use.time >= since)
        return sorted(uses, key=lambda use: use.time)

    def add(self, by: str, ids: int) -> None:
        now = int(time.time())
        path = self._folder / f"{now // HOUR}.jsonl"
        try:
            if now // HOUR != self._hour or not self._folder.is_dir():
                self._begin(now // HOUR)
            with open(path, "ab", opener=for_owner) as file:
                # The break comes first, so that a line that was cut short spoils no other.
                file.write(b"\n" + msgspec.json.encode(Use(time=now, by=by, ids=ids)))
        except OSError as error:
            raise write_failure(path, error) from None

    def _begin(self, hour: int) -> None:
        private_folder(self._folder)
        for other, path in self._files().items():
            if abs(other - hour) > 1:
                path.unlink()
        self._hour = hour

    def _files(self) -> dict[int, Path]:
        return {int(path.stem): path for path in self._folder.glob("*.jsonl") if path.stem.isdecimal()}


def _read(path: Path) -> Iterator[Use]:
    try:
        lines = path.read_bytes().split(b"\n")
    except OSError as error:
        raise read_failure(path, error) from None
    unreadable = 0
    for line in filter(None, lines):
        try:
            check_version(path, line)
            yield msgspec.json.decode(line, type=Use)
        except msgspec.DecodeError:
            unreadable += 1
    if unreadable:
        log.warning(f"{unreadable} line(s) of {path} cannot be read, so those requests do not count against limits")
