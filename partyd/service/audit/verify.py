"""Checking the audit log's chain.

The hashes have no key. Whoever can write the state folder can work them all out anew, and only a head that was kept
elsewhere shows that.
"""

from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path

import msgspec

from partyd.service.audit.chain import ENTRY_VERSION, Head, Link, link_of
from partyd.service.audit.folder import AuditFolder, Note

MAX_FAULTS = 20  # that are spelt out


class _Event(msgspec.Struct):
    version: int
    event: str
    through: int = -1


@dataclass
class Verdict:
    head: str = Head().hash
    entries: int = 0
    first_entry: int | None = None
    files: int = 0
    unchained_lines: int = 0  # in the first release's format
    unreadable_lines: int = 0
    uncovered_lines: int = 0  # those of both kinds that no entry follows yet
    faults: list[str] = field(default_factory=list)
    more_faults: int = 0

    def add_fault(self, fault: str) -> None:
        if len(self.faults) < MAX_FAULTS:
            self.faults.append(fault)
        else:
            self.more_faults += 1


def verify(state: Path, kept: Collection[str] = (), after: str | None = None) -> Verdict:
    """The log must pass through each head in `kept`. It may begin `after` a head, if what went before was archived."""
    with AuditFolder(state).snapshot() as snapshot:
        walk = _Walk(kept, after, snapshot.note)
        for path, lines in snapshot.files:
            walk.verdict.files += 1
            for number, line in enumerate(lines, 1):
                walk.step(line, f"{path.name}, line {number}")
    return walk.finish()


class _Walk:
    def __init__(self, kept: Collection[str], after: str | None, note: Note | None) -> None:
        self.verdict = Verdict()
        self._kept = kept
        self._after = after
        self._note = note
        self._head = Head()
        self._unseen = {*kept, *([note.hash] if note else [])} - {self._head.hash}
        self._highest = 0
        self._pruned_through = -1
        self._rebuilt: list[str] = []  # where the note was made anew, since the last kept head
        self._late_start: tuple[Head, str] | None = None  # what the first entry follows, if not the lines before it

    def step(self, line: bytes, place: str) -> None:
        if link := link_of(line):
            self._check_entry(line, link, place)
            self._head = link.after
        else:
            self._check_loose(line, place)
            self._head = self._head.after_loose(line)
        self._unseen.discard(self._head.hash)
        if self._head.hash in self._kept:
            self._rebuilt.clear()

    def _check_entry(self, line: bytes, link: Link, place: str) -> None:
        verdict, entry, due = self.verdict, link.after.entry, self._head.entry + 1
        if not link.is_intact:
            verdict.add_fault(f"{place}: entry {entry} was edited.")
        elif b'"event":"pruned"' in line and (event := _parse(line)):
            self._pruned_through = max(self._pruned_through, event.through)
        elif b'"event":"rebuilt"' in line and (event := _parse(line)) and event.event == "rebuilt":
            self._rebuilt.append(place)
        if verdict.first_entry is None:
            verdict.first_entry = entry
            self._late_start = (link.before, place) if link.before != self._head else None
            if self._late_start and link.before.entry and verdict.unchained_lines:
                verdict.add_fault(f"{place}: the lines before entry {entry} are no part of the chain.")
        elif entry <= self._highest:
            verdict.add_fault(f"{place}: entry {entry} is out of order, or repeated.")
        elif entry > self._highest + 1:
            verdict.add_fault(f"{place}: {_entries(self._highest + 1, entry - 1)} missing here: dropped, or moved.")
        elif entry == due and link.before != self._head:
            verdict.add_fault(f"{place}: what stands before entry {entry} was edited, added or dropped.")
        self._highest = max(self._highest, entry)
        verdict.entries += 1
        verdict.uncovered_lines = 0

    def _check_loose(self, line: bytes, place: str) -> None:
        self.verdict.uncovered_lines += 1
        if (event := _parse(line)) is None:
            self.verdict.unreadable_lines += 1
        elif event.version < ENTRY_VERSION:
            self.verdict.unchained_lines += 1
        else:
            self.verdict.add_fault(f"{place}: the entry was edited, or is from a later release. It has no usable hash.")

    def finish(self) -> Verdict:
        self._check_start()
        verdict, note = self.verdict, self._note
        if note and note.entry > self._highest:
            verdict.add_fault(f"At the end: {_entries(self._highest + 1, note.entry)} missing: dropped, or moved away.")
        elif note and note.hash in self._unseen:
            verdict.add_fault(f"Entry {note.entry} is not the one that was written.")
        elif not note and verdict.entries:
            verdict.add_fault("audit.head is missing or unreadable, so the log may have been cut short.")
        for place in self._rebuilt:
            verdict.add_fault(
                f"{place}: audit.head was lost and made anew, so the log may have been cut short before this. "
                "Compare it with a copy. To accept it, give this entry's `hash` as --head."
            )
        for head in sorted(self._unseen.intersection(self._kept)):
            pruned = ", or that head lies in a file that was pruned" if self._pruned_through >= 0 else ""
            verdict.add_fault(f"The log does not pass through {head}. It was cut short or rewritten{pruned}.")
        verdict.head = self._head.hash
        return verdict

    def _check_start(self) -> None:
        if not self._late_start:
            return
        before, place = self._late_start
        self._unseen.discard(before.hash)
        if before.entry <= self._pruned_through or before.hash == self._after:
            return
        what = f"{_entries(1, before.entry)} missing" if before.entry else "lines were edited, added or dropped"
        self.verdict.add_fault(
            f"{place}: before this, {what}. "
            "If earlier files were moved away, put them back, or give their last `hash` as --after."
        )


def _parse(line: bytes) -> _Event | None:
    try:
        return msgspec.json.decode(line, type=_Event)
    except (msgspec.DecodeError, RecursionError):
        return None


def _entries(first: int, last: int) -> str:
    return f"entry {first} is" if first == last else f"entries {first} to {last} are"
