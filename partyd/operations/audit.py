"""Reading a party's audit log."""

from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from partyd.base.errors import GridError
from partyd.config import PartyConfig
from partyd.service.audit.summary import summarise
from partyd.service.audit.verify import Verdict, verify
from partyd.service.limits import most_asked as marks
from partyd.table import read_table

_COMMON = ("version", "time", "event", "session", "entry", "previous", "hash")


def audit(config: PartyConfig, session: str | None = None) -> dict[str, Any]:
    """The log summed up, for one session or for all."""
    summary = summarise(config.state, session)
    if session and not any(summary[part] for part in ("events", "sent", "classify", "denied")):
        raise GridError(f"The audit log has nothing on a session named {session!r}. `partyd sessions` lists them.")
    return summary if session else summary | {"repeats": marks.repeats_by_asker(config.state)}


def facts_of(event: dict[str, Any]) -> dict[str, Any]:
    """What an event has beyond the fields that all have."""
    return {key: value for key, value in event.items() if key not in _COMMON}


def most_asked(config: PartyConfig, count: int) -> list[dict[str, Any]]:
    """The people whom one asker asked about most in 30 days. Their IDs come from this party's records as they are."""

    def known_ids() -> Iterator[list[str]]:
        for data in [config.data, *config.tables.values()]:
            for source in [data.records_source, *[data.training_source] * config.policy.classify.training_rows]:
                if source and (not isinstance(source, Path) or source.exists()):
                    table = read_table(source, data, data.id, data.label, records=True, keep_going=True)
                    yield [*table.ids, *table.lost]

    return marks.most_asked(config.state, count, known_ids())


def verify_audit(config: PartyConfig, heads: Collection[str] = (), after: str | None = None) -> Verdict:
    """Check the chain of hashes. Where it is broken, the verdict has `faults`."""
    state = config.state
    verdict = verify(state, heads, after)
    if not verdict.files and not verdict.faults:
        raise GridError(f"{state} has no audit log. Nothing was recorded yet, or it was removed, or `state` is wrong.")
    return verdict


def verdict_lines(verdict: Verdict, *, is_anchored: bool) -> list[str]:
    if verdict.faults:
        return [*verdict.faults, *[f"And {verdict.more_faults:,} more."] * bool(verdict.more_faults)]
    remarks = {
        f"It begins at entry {verdict.first_entry}.": (verdict.first_entry or 1) > 1,
        f"{verdict.unchained_lines:,} line(s) have no hash of their own, as release 0.1 wrote them.": (
            verdict.unchained_lines
        ),
        f"{verdict.unreadable_lines:,} line(s) cannot be read, as after a crash.": verdict.unreadable_lines,
        f"No entry covers the last {verdict.uncovered_lines:,} line(s) yet.": verdict.uncovered_lines,
        "It passes through each head that was given.": is_anchored,
    }
    return [
        f"The chain holds, over {verdict.entries:,} entries in {verdict.files:,} file(s).",
        *(remark for remark, applies in remarks.items() if applies),
        f"head: {verdict.head}",
        "Whoever can write the state folder can cut the log short or rewrite it, hashes and all. "
        "To find that, keep this head elsewhere, and give it as --head next time.",
    ]
