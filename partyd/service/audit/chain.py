"""How each line of the audit log depends on all that stand before it.

An entry ends with its number, the hash of the log before it, and its own hash: SHA-256 of the line without that key.
A loose line has none of these, since the first release wrote it or a crash cut it short. It is hashed together with the
log before it, so the next entry covers it too.
"""

import re
from collections.abc import Iterable, Mapping
from hashlib import sha256
from typing import NamedTuple

import msgspec

ENTRY_VERSION = 2

_ENDING = re.compile(rb',"entry":(\d{1,18}),"previous":"([0-9a-f]{64})"(,"hash":"([0-9a-f]{64})")}\Z')
_LONGEST_ENDING = 200


class Head(NamedTuple):
    """Where a log stands: the number of its last entry, and a hash that covers every line."""

    entry: int = 0
    hash: str = "0" * 64

    def after_loose(self, line: bytes) -> "Head":
        return Head(self.entry, sha256(self.hash.encode() + line).hexdigest())


class Link(NamedTuple):
    """What an entry says of its place in the chain."""

    before: Head
    after: Head
    is_intact: bool


def chained(facts: Mapping[str, object], head: Head) -> tuple[bytes, Head]:
    """The line that follows this head, without its line break, and the new head."""
    body = msgspec.json.encode({"version": ENTRY_VERSION, **facts, "entry": head.entry + 1, "previous": head.hash})
    digest = sha256(body).hexdigest()
    return body[:-1] + f',"hash":"{digest}"}}'.encode(), Head(head.entry + 1, digest)


def link_of(line: bytes) -> Link | None:
    """None for a loose line."""
    if not (found := _ENDING.search(line, max(0, len(line) - _LONGEST_ENDING))):
        return None
    entry, previous, digest = int(found[1]), found[2].decode(), found[4].decode()
    is_intact = sha256(line[: found.start(3)] + b"}").hexdigest() == digest
    return Link(Head(entry - 1, previous), Head(entry, digest), is_intact)


def head_after(lines: Iterable[bytes], head: Head) -> Head:
    """Follow these lines, taking each entry at its word."""
    for line in lines:
        head = link.after if (link := link_of(line)) else head.after_loose(line)
    return head
