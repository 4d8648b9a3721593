"""Appending to the audit log, and rotating it."""

import logging
import os
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

from partyd.base.files import write_failure
from partyd.config import AuditConfig
from partyd.service.audit.chain import Head, chained, head_after
from partyd.service.audit.denials import Denials
from partyd.service.audit.folder import AuditFolder, Note, lines_of, open_private

log = logging.getLogger(__name__)


@dataclass
class Traffic:
    """Messages and bytes, by peer and kind of message."""

    sent: dict[str, dict[str, list[int]]] = field(default_factory=dict)

    def add(self, peer: str, kind: str, size: int, messages: int = 1) -> None:
        totals = self.sent.setdefault(peer, {}).setdefault(kind, [0, 0])
        totals[0] += messages
        totals[1] += size

    @property
    def size(self) -> int:
        return sum(size for kinds in self.sent.values() for _, size in kinds.values())


class AuditLog:
    def __init__(self, state: Path, config: AuditConfig | None = None) -> None:
        self._folder = AuditFolder(state)
        self._config = config or AuditConfig()
        self.path = self._folder.current
        self._found: tuple[tuple[Note | None, int], Head] | None = None  # for that note and size of the log
        self.denials = Denials(self.record)

    def record(self, event: str, session: str | None = None, **facts: object) -> None:
        """If this fails, so does the work that it was to record."""
        try:
            with self._folder.locked() as note:
                size = self._size()
                head = self._head(noted := self._folder.read_note(note), size)
                if noted is None:
                    head, size = self._begin_note(note, head, size), self._size()
                if size >= self._config.rotate_mb << 20 and not self._folder.rotated_name(head.entry).exists():
                    self._folder.write_note(note, head, size)
                    head = self._rotate(note, head)
                self._append(note, head, event, session, facts)
        except OSError as error:
            raise write_failure(Path(error.filename or self.path), error) from None

    def record_traffic(self, session: str, traffic: Traffic) -> None:
        """Record what was sent since the last call."""
        if traffic.sent:
            self.record("sent", session, to=traffic.sent)
            traffic.sent = {}

    def _size(self) -> int:
        try:
            return self.path.stat().st_size
        except FileNotFoundError:
            return 0

    def _head(self, note: Note | None, size: int) -> Head:
        """The note is behind after a crash, or if the first release has written. Then the log counts.

        If the log is behind, it has lost entries. Going on from the note keeps that gap in view.
        """
        if note and note.size == size:
            return note.head
        # On a full disk the note stays behind, and each request would read the log again.
        if self._found is None or self._found[0] != (note, size):
            self._found = (note, size), self._find_head(note, size)
        return self._found[1]

    def _find_head(self, note: Note | None, size: int) -> Head:
        if note and note.size < size and self._has_noted_entry(note):
            found = head_after(lines_of(self.path, note.size), note.head)
            return found if found.entry >= note.entry else note.head
        earlier = (line for path in self._folder.rotated().values() for line in lines_of(path))
        noted = note.head if note else head_after(earlier, Head())
        found = head_after(lines_of(self.path), noted) if size else noted
        return found if found.entry >= noted.entry else noted

    def _has_noted_entry(self, note: Note) -> bool:
        """Whether it ends where the note says, so that only what follows has to be read."""
        ending = f'"{note.hash}"}}\n'.encode()
        with self.path.open("rb") as file:
            file.seek(max(0, note.size - len(ending)))
            return file.read(len(ending)) == ending

    def _begin_note(self, note: int, head: Head, size: int) -> Head:
        """The note is on the disk before the first entry is, so no crash leaves entries without one."""
        if head.entry:
            head = self._append(note, head, "rebuilt", None, {})
        else:
            self._folder.write_note(note, head, size)
        self._folder.sync_note(note)
        return head

    def _append(self, note: int, head: Head, event: str, session: str | None, facts: dict[str, object]) -> Head:
        time = datetime.now(UTC).isoformat(timespec="milliseconds")
        line, head = chained({"time": time, "event": event, "session": session, **facts}, head)
        with open(self.path, "a+b", opener=open_private) as file:
            end = file.tell()
            is_torn = end > 0 and os.pread(file.fileno(), 1, end - 1) != b"\n"
            end += file.write(b"\n" * is_torn + line + b"\n")
        self._folder.write_note(note, head, end)
        return head

    def _rotate(self, note: int, head: Head) -> Head:
        """Old files go only once the chain says so, which tells their going from a loss."""
        name = self.path.rename(self._folder.rotated_name(head.entry)).name
        log.info(f"rotated the audit log to {name}; its head is {head.hash}")
        rotated, keep = self._folder.rotated(), self._config.keep_files
        if keep is not None and (surplus := list(rotated)[:-keep]):
            head = self._append(note, head, "pruned", None, {"by": "policy", "through": surplus[-1]})
            for last_entry in surplus:
                rotated[last_entry].unlink(missing_ok=True)
        return head
