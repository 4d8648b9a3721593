"""Reading a party's audit log."""

from collections.abc import Collection
from typing import Any

from partyd.base.errors import GridError
from partyd.config import PartyConfig
from partyd.service.audit.summary import summarise
from partyd.service.audit.verify import Verdict, verify


def audit(config: PartyConfig, session: str | None = None) -> dict[str, Any]:
    """The log summed up, for one session or for all."""
    summary = summarise(config.state, session)
    if session and not any(summary[part] for part in ("events", "sent", "classify", "denied")):
        raise GridError(f"The audit log has nothing on a session named {session!r}. `partyd sessions` lists them.")
    return summary


def verify_audit(config: PartyConfig, heads: Collection[str] = (), after: str | None = None) -> Verdict:
    """Check the chain of hashes. Where it is broken, the verdict has `faults`."""
    state = config.state
    verdict = verify(state, heads, after)
    if not verdict.files and not verdict.faults:
        raise GridError(f"{state} has no audit log. Nothing was recorded yet, or it was removed, or `state` is wrong.")
    return verdict
