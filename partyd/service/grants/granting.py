"""Joining sessions under a grant, and taking such a join back when the grant no longer covers it."""

import asyncio
import logging
from contextlib import suppress
from typing import NoReturn

from partyd.base.errors import DataError, Denied, GridError, StorageError, Unreachable
from partyd.service.grants.id_marks import FIRST_WIRE_VERSION
from partyd.service.grants.ledger import ATTEMPTS_USED, SESSIONS_USED, Ledger
from partyd.service.grants.scope import check_scope, data_of, table_in, tables_of
from partyd.service.grants.store import Grant, Use
from partyd.service.party import Party
from partyd.service.tables.live_config import Unsettled
from partyd.terms.store import terms_as_dict
from partyd.wire.pb.operator_pb2 import Scope
from partyd.wire.pb.session_pb2 import SessionInfo, Terms

log = logging.getLogger(__name__)

_REVIEW_SECONDS = 60
_RETRY_SECONDS = 0.5
_UNCOVERED = "its grant no longer covers it"


class Granting:
    def __init__(self, party: Party) -> None:
        self._party = party
        self.ledger = Ledger(party.config.state, party.grid, party.audit)

    async def give(self, scope: Scope) -> None:
        party = self._party
        check_scope(scope, party.grid, party.config, self.ledger.now())
        for name in tables_of(scope, party.seat.column):
            _, table = await party.kept.read(data_of(party.config, name))
            if scope.fingerprints.get(name) != table:
                raise DataError(
                    f"The daemon's table {name} is not the one that was shown. `partyd status` tells if it has not "
                    "taken up the config. Then run `partyd grant` again."
                )
        self.review_if_able()
        self.ledger.give(scope)
        party.wake()

    def withdraw(self, prefix: str, approver: str | None = None) -> list[str]:
        """Leave the grant's unfinished sessions, and name them."""
        grant = self.ledger.withdraw(prefix, approver)
        left = [one.terms.name for one in self._open_under(grant) if one.state == "joined"] if grant else []
        for name in left:
            self._party.leave(name, approver)
        self.review_if_able()
        return left

    def explained(self, session: SessionInfo) -> SessionInfo:
        """With why no grant has joined it."""
        why = self.ledger.covering(session.terms) if session.state == "offered" else ""
        if isinstance(why, str) and why:
            session.detail = f"{session.detail} {why}".strip()
        return session

    async def join_when_covered(self, terms: Terms) -> None:
        """Runs for as long as the coordinator's invitation stands, so a session that nobody waits for costs nothing."""
        tried = set[int]()

        def untried() -> Grant | None:
            grant = self._covering(terms)
            return grant if grant and grant.id not in tried else None

        while True:
            grant = await self._party.until(untried)
            try:
                await self._join(terms)
            except (Unreachable, Unsettled):
                await asyncio.sleep(_RETRY_SECONDS)
                continue
            except GridError as error:
                with suppress(StorageError):
                    if self._is_offered(terms):
                        self._party.sessions.put(terms, "offered", f"No grant has joined it. {error}")
            tried.add(grant.id)

    def _is_offered(self, terms: Terms) -> bool:
        session = self._party.sessions.find(terms.name)
        return session is not None and session.terms == terms and session.state == "offered"

    def _covering(self, terms: Terms) -> Grant | None:
        grant = self.ledger.covering(terms) if self._is_offered(terms) else None
        return grant if isinstance(grant, Grant) else None

    async def _join(self, terms: Terms) -> None:
        party = self._party
        party.check_acceptable(terms)
        if reason := _older_members(await party.wire_versions()):
            raise GridError(f"A grant {reason}.")
        _, table = await party.kept.read(party.table_for(terms))
        if (grant := self._covering(terms)) and self._holds_table(grant, terms, table):
            party.consents.get(terms).check_may_move_to(table)
            grant.uses.append(Use(terms.name, terms.id))
            self.ledger.save(grant)
            party.consents.update(terms, table=table, grant=grant.id)
            facts = {"grant": grant.scope.prefix, "purpose": grant.scope.purpose, "terms": terms_as_dict(terms)}
            approver = grant.scope.approver or None
            party.set_state(terms, "joined", by="grant", approver=approver, fingerprint=table or None, **facts)

    def _holds_table(self, grant: Grant, terms: Terms, table: str) -> bool:
        name = table_in(terms, self._party.seat.column)
        if grant.scope.fingerprints.get(name) != table:
            self.ledger.end(grant, f"this party's table {name}, or its settings, changed")
            self.review()
        return not grant.ended

    def count_attempt(self, terms: Terms, table: str) -> None:
        """Before anything is sent, if the session was joined under a grant."""
        if not self._party.consents.get(terms).grant:
            return
        grant = self._in_force(terms)
        if not self._holds_table(grant, terms, table) or grant.attempts >= grant.scope.attempts:
            self._refuse(terms)
        grant.attempts += 1
        self.ledger.save(grant)

    def bind_ids(self, terms: Terms, versions: dict[str, int], marks: dict[str, int | None]) -> None:
        """Before any alignment. Each other party's IDs must be as the grant first found them in that table."""
        grant, grid = self._in_force(terms), self._party.grid
        if reason := _older_members(versions) or _silent_members(marks):
            if use := grant.use_for(terms):
                use.lapsed = reason
                self.ledger.save(grant)
            self._refuse(terms, f"its grant {reason}")
        for member, mark in marks.items():
            name = table_in(terms, grid.seat(member).column)
            if mark is not None and grant.marks.setdefault(f"{member}/{name}", mark) != mark:
                self.ledger.end(grant, f"{member} changed the IDs in its table {name}, or lost the key of its marks")
                self.review()
                self._refuse(terms)
        self.ledger.save(grant)

    def _in_force(self, terms: Terms) -> Grant:
        return self.ledger.find(self._party.consents.get(terms).grant) or self._refuse(terms)

    def _refuse(self, terms: Terms, why: str = _UNCOVERED) -> NoReturn:
        self._take_back(terms, why)
        raise Denied(self._lapsed(terms))

    def _lapsed(self, terms: Terms) -> str:
        """All that the others hear."""
        return (
            f"{self._party.name} joined under a grant that does not cover this attempt. Its operator can see why in "
            f"`partyd sessions`, and run `partyd join {terms.name}`."
        )

    def _take_back(self, terms: Terms, why: str = _UNCOVERED) -> None:
        session = self._party.sessions.find(terms.name)
        if session and session.terms == terms and session.state == "joined":
            self._party.set_state(terms, "offered", by="grant", terms=terms_as_dict(terms), why=why)
            self._party.stop_attempt(terms.name, self._lapsed(terms))

    def _open_under(self, grant: Grant) -> list[SessionInfo]:
        """A finished session is open until the coordinator closes it, since another member may need it once more."""
        found = (self._party.sessions.listed(use.session) for use in grant.uses)
        return [
            one
            for one in {one.terms.name: one for one in found if one}.values()
            if one.state in ("joined", "finished") and self._grant_behind(one.terms) == grant.id
        ]

    def _grant_behind(self, terms: Terms) -> int:
        """0 also if the record of the join cannot be read. No attempt starts on it, and other sessions go on."""
        try:
            return self._party.consents.get(terms).grant
        except StorageError as error:
            log.warning(f"session {terms.name}: {error}")
            return 0

    def review(self) -> None:
        """End the grants that are used up, and take back the joins that no grant stands behind."""
        party, in_force = self._party, set()
        for grant in self.ledger.live():
            scope, unfinished = grant.scope, self._open_under(grant)
            if len(grant.uses) >= scope.sessions and not unfinished:
                self.ledger.end(grant, SESSIONS_USED)
            elif grant.attempts >= scope.attempts and not any(one.terms.name in party.attempts for one in unfinished):
                self.ledger.end(grant, ATTEMPTS_USED)
            else:
                in_force.add(grant.id)
        for session in party.sessions.all():
            if session.state == "joined" and self._grant_behind(session.terms) not in (0, *in_force):
                self._take_back(session.terms)

    def review_if_able(self) -> None:
        """For work that must go on though some file is damaged. An attempt checks its own grant in any case."""
        try:
            self.review()
        except GridError as error:
            log.warning(f"cannot review the grants: {error}")

    async def keep_reviewing(self) -> None:
        """A grant so ends on time, and its file shows if the clock is later set back."""
        while True:
            self.review_if_able()
            with suppress(StorageError):
                for grant in self.ledger.live():
                    self.ledger.save(grant)
            await asyncio.sleep(_REVIEW_SECONDS)


def _older_members(versions: dict[str, int]) -> str:
    older = ", ".join(member for member, version in versions.items() if version < FIRST_WIRE_VERSION)
    return older and f"covers no session with a member that runs or joined with an older release: {older}"


def _silent_members(marks: dict[str, int | None]) -> str:
    silent = ", ".join(member for member, mark in marks.items() if mark is None)
    return silent and f"needs marks of IDs, and `auto_join` without `policy.terms` gives none: {silent}"
