"""Keeping count under each grant. Every count is on the disk before the work that it counts is done."""

import secrets
import time
from collections.abc import Callable
from pathlib import Path

from partyd.base.errors import GridError, OpenError
from partyd.grid.grid_file import Grid
from partyd.service.audit import AuditLog
from partyd.service.grants.scope import OTHER_TABLES, time_text, why_outside
from partyd.service.grants.store import Grant, GrantStore, scope_as_dict
from partyd.wire.pb.operator_pb2 import GrantInfo, Scope
from partyd.wire.pb.session_pb2 import Terms

_SLACK_SECONDS = 60  # by which a clock may be corrected

SESSIONS_USED = "all its sessions are used"
ATTEMPTS_USED = "all its attempts are used"


def steady_clock() -> Callable[[], float]:
    """The time of day, except that setting it back does not hold this one up."""
    offset = time.time() - time.monotonic()
    return lambda: max(time.time(), offset + time.monotonic())


class Ledger:
    def __init__(self, state: Path, grid: Grid, audit: AuditLog) -> None:
        self.now = steady_clock()
        self._store = GrantStore(state)
        self._grid = grid
        self._audit = audit

    def _read(self) -> dict[str, Grant | GridError]:
        """Each grant as it now stands, or why it cannot be used."""
        found: dict[str, Grant | GridError] = {}
        for prefix in self._store.prefixes():
            try:
                found[prefix] = grant = self._store.load(prefix)
                if not grant.ended and (reason := self._why_over(grant)):
                    self.end(grant, reason)
            except GridError as error:
                found[prefix] = error
        return found

    def _why_over(self, grant: Grant) -> str | None:
        now, scope = self.now(), grant.scope
        if now >= scope.until:
            return f"it ran until {time_text(scope.until)}"
        if now < grant.seen - _SLACK_SECONDS:
            return f"the clock went back from {time_text(grant.seen)} to {time_text(now)}"
        return None if scope.grid_digest == self._grid.digest else "the grid file changed"

    def live(self) -> list[Grant]:
        return [one for one in self._read().values() if isinstance(one, Grant) and not one.ended]

    def find(self, grant_id: int) -> Grant | None:
        return next((grant for grant in self.live() if grant.id == grant_id), None)

    def save(self, grant: Grant) -> None:
        grant.seen = max(grant.seen, self.now())
        self._store.save(grant)

    def _record(self, event: str, scope: Scope, /, **facts: object) -> None:
        self._audit.record(event, None, grant=scope.prefix, purpose=scope.purpose, **facts)

    def give(self, scope: Scope) -> None:
        check_no_overlap(scope.prefix, [grant.scope.prefix for grant in self.live()])
        granted = scope_as_dict(scope)
        apart = ("prefix", "purpose", "fingerprints", "approver")
        shown = {key: value for key, value in granted.items() if key not in apart} | {"until": time_text(scope.until)}
        tables = {name: table for name, table in scope.fingerprints.items() if table}
        self._record("granted", scope, by="operator", approver=scope.approver or None, fingerprints=tables, scope=shown)
        self.save(Grant(id=1 + secrets.randbelow(2**53), granted=granted, seen=self.now()))

    def end(self, grant: Grant, reason: str) -> None:
        grant.ended = reason
        self.save(grant)
        self._record("grant-ended", grant.scope, why=reason)

    def withdraw(self, prefix: str, approver: str | None = None) -> Grant | None:
        """A file that cannot be used is removed. A grant that has ended stays as it is."""
        grant = self._read().get(prefix)
        if grant is None:
            raise OpenError(f"There is no grant for {prefix[:80]!r}. `partyd grants` lists them.")
        if isinstance(grant, GridError):
            self._store.remove(prefix)
            self._record("withdrawn", Scope(prefix=prefix), by="operator", approver=approver)
            return None
        if grant.ended:
            return grant
        grant.ended = "its operator withdrew it"
        self.save(grant)
        self._record("withdrawn", grant.scope, by="operator", approver=approver)
        return grant

    def _for_name(self, name: str) -> tuple[str, Grant | GridError | None]:
        matches = {prefix: one for prefix, one in self._read().items() if name.startswith(prefix)}
        live = [prefix for prefix, one in matches.items() if isinstance(one, Grant) and not one.ended]
        prefix = max(live or matches, key=len, default="")
        return prefix, matches.get(prefix)

    def covering(self, terms: Terms) -> Grant | str:
        """The grant under which this session may be joined, or else why not. That is empty if none is for its name."""
        prefix, grant = self._for_name(terms.name)
        if grant is None:
            return ""
        if isinstance(grant, GridError):
            return f"The grant {prefix} grants nothing. {grant}"
        reason = self._why_not(grant, terms)
        return f"The grant {prefix} {reason}." if reason else grant

    def why_not_in_public(self, terms: Terms) -> str:
        """For the coordinator: bounds and counts, but nothing of a table, of IDs or of what the operator did."""
        _, grant = self._for_name(terms.name)
        if grant is None:
            return ""
        if isinstance(grant, GridError) or grant.ended not in ("", SESSIONS_USED, ATTEMPTS_USED):
            return "has ended. Its operator can see why in `partyd grants`"
        if not grant.ended and grant.use_for(terms):
            return ""
        return (self._why_not(grant, terms) or "").partition(OTHER_TABLES)[0]

    def _why_not(self, grant: Grant, terms: Terms) -> str | None:
        scope = grant.scope
        if grant.ended:
            return f"has ended: {grant.ended}"
        if grant.attempts >= scope.attempts:
            return "has no attempt left"
        if use := grant.use_for(terms):
            return use.lapsed or "has joined this session before, and does not do so twice"
        if len(grant.uses) >= scope.sessions:
            return "has no session left"
        return why_outside(scope, terms, self._grid)

    def describe(self) -> list[GrantInfo]:
        return [
            GrantInfo(scope=Scope(prefix=prefix), ended=str(one))
            if isinstance(one, GridError)
            else GrantInfo(
                scope=one.scope, sessions=[use.session for use in one.uses], attempts=one.attempts, ended=one.ended
            )
            for prefix, one in self._read().items()
        ]


def check_no_overlap(prefix: str, live: list[str]) -> None:
    """So at most one grant is ever in force for a name."""
    if other := next((one for one in live if one.startswith(prefix) or prefix.startswith(one)), None):
        raise OpenError(
            f"The grant {other} is in force, and covers some of the same names. "
            f"Choose another prefix, or run `partyd withdraw {other}` first."
        )
