"""Summing the audit log up."""

from collections import Counter, defaultdict
from pathlib import Path
from typing import Any

import msgspec

from partyd.service.audit.folder import AuditFolder
from partyd.service.audit.log import Traffic


class _Summary:
    def __init__(self) -> None:
        self.traffic = Traffic()
        self.history: list[dict[str, Any]] = []
        self.asked: dict[str, Counter[str]] = defaultdict(Counter)
        self.denied = Counter[str]()

    def add(self, event: dict[str, Any]) -> None:
        if event["event"] == "sent":
            for peer, kinds in event["to"].items():
                for kind, (messages, size) in kinds.items():
                    self.traffic.add(peer, kind, size, messages)
        elif event["event"] == "classify":
            self.asked[event["by"]].update(requests=1, ids=int(event["ids"]))
            if event.get("with_facts"):
                self.asked[event["by"]].update(ids_with_facts=int(event["ids"]))
            for kind in event.get("explained", ()):
                self.asked[event["by"]][f"ids_with_{kind}"] += int(event["ids"])
        elif event["event"] == "repeats":
            self.asked[event["by"]].update(ids_past_repeats=int(event["withheld"]))
        elif event["event"] == "denied":
            self.denied[f"{event['by']}: {event['call']}"] += int(event.get("count", 1))
        else:
            self.history.append(event)


def summarise(state: Path, session: str | None) -> dict[str, Any]:
    """The log, or one session's part of it, with traffic and classify requests added up."""
    summary, unreadable = _Summary(), 0
    with AuditFolder(state).snapshot() as snapshot:
        for line in (line for _, lines in snapshot.files for line in lines):
            try:
                event = msgspec.json.decode(line, type=dict[str, Any])
                if session in (None, event["session"]):
                    summary.add(event)
            except (ValueError, KeyError, TypeError, AttributeError, RecursionError):  # cut short, or edited
                unreadable += 1
    sent = [
        {"to": peer, "kind": kind, "messages": messages, "bytes": size}
        for peer, kinds in sorted(summary.traffic.sent.items())
        for kind, (messages, size) in sorted(kinds.items())
    ]
    return {
        "events": summary.history,
        "sent": sent,
        "classify": summary.asked,
        "denied": summary.denied,
        "unreadable_lines": unreadable,
    }
