"""The audit log: append-only JSON Lines of who asked for what, and what left. It holds no value, ID or label."""

import os
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import msgspec

from partyd.base.files import FORMAT_VERSION, private_folder, read_failure, write_failure


@dataclass
class Traffic:
    """Messages and bytes, by peer and kind of message."""

    sent: dict[str, dict[str, list[int]]] = field(default_factory=dict)

    def add(self, peer: str, kind: str, size: int, messages: int = 1) -> None:
        totals = self.sent.setdefault(peer, {}).setdefault(kind, [0, 0])
        totals[0] += messages
        totals[1] += size


class AuditLog:
    def __init__(self, state: Path) -> None:
        self.path = state / "audit.jsonl"

    def record(self, event: str, session: str | None = None, **facts: object) -> None:
        """If this fails, so does the work that it was to record."""
        time = datetime.now(UTC).isoformat(timespec="milliseconds")
        line = msgspec.json.encode(
            {"version": FORMAT_VERSION, "time": time, "event": event, "session": session, **facts}
        )
        try:
            with open(self.path, "a+b", opener=self._open_private) as file:
                end = file.tell()
                is_torn = end > 0 and os.pread(file.fileno(), 1, end - 1) != b"\n"
                file.write(b"\n" * is_torn + line + b"\n")
        except OSError as error:
            raise write_failure(self.path, error) from None

    def _open_private(self, path: str, flags: int) -> int:
        try:
            return os.open(path, flags, 0o600)
        except FileNotFoundError:
            private_folder(self.path.parent)
            return os.open(path, flags, 0o600)

    def record_traffic(self, session: str, traffic: Traffic) -> None:
        """Record what was sent since the last call."""
        if traffic.sent:
            self.record("sent", session, to=traffic.sent)
            traffic.sent = {}

    def events(self) -> Iterator[dict[str, Any]]:
        """A line that a crash cut short comes as the event `unreadable`."""
        try:
            with self.path.open("rb") as file:
                for line in file:
                    try:
                        yield msgspec.json.decode(line, type=dict[str, Any])
                    except msgspec.DecodeError:
                        yield {"event": "unreadable"}
        except FileNotFoundError:
            return
        except OSError as error:
            raise read_failure(self.path, error) from None

    def summarise(self, session: str | None) -> dict[str, Any]:
        """The log, or one session's part of it, with traffic and classify requests added up."""
        traffic, history, denied, unreadable = Traffic(), [], Counter[str](), 0
        asked: dict[str, Counter[str]] = defaultdict(Counter)
        for event in self.events():
            if event.get("event") == "unreadable":
                unreadable += 1
            elif session not in (None, event.get("session")):
                continue
            elif event["event"] == "sent":
                for peer, kinds in event["to"].items():
                    for kind, (messages, size) in kinds.items():
                        traffic.add(peer, kind, size, messages)
            elif event["event"] == "classify":
                asked[event["by"]].update(requests=1, ids=event["ids"])
            elif event["event"] == "denied":
                denied[f"{event['by']}: {event['call']}"] += 1
            else:
                history.append(event)
        sent = [
            {"to": peer, "kind": kind, "messages": messages, "bytes": size}
            for peer, kinds in sorted(traffic.sent.items())
            for kind, (messages, size) in sorted(kinds.items())
        ]
        return {"events": history, "sent": sent, "classify": asked, "denied": denied, "unreadable_lines": unreadable}
