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


def audit(config: PartyConfig, session: str | None = None) -> dict[str, Any]:
    """The log summed up, for one session or for all."""
    summary = summarise(config.state, session)
    if session and not any(summary[part] for part in ("events", "sent", "classify", "denied")):
        raise GridError(f"The audit log has nothing on a session named {session!r}. `partyd sessions` lists them.")
    return summary if session else summary | {"repeats": marks.repeats_by_asker(config.state)}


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
