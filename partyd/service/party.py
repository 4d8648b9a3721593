"""A party's daemon-wide state, and its standing in each session."""

import asyncio
import logging
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from partyd.base.errors import OpenError
from partyd.config import PartyConfig
from partyd.grid.grid_file import Grid
from partyd.model.store import ModelStore
from partyd.service.audit import AuditLog
from partyd.service.policy import check_policy
from partyd.service.transport import GrpcTransport
from partyd.wire.links import Links
from partyd.wire.pb.session_pb2 import SessionInfo, Terms
from partyd.wire.session_store import SessionStore, terms_as_dict
from partyd.wire.terms import as_flags, check_terms

log = logging.getLogger(__name__)

T = TypeVar("T")


class Party:
    """A session is `offered`, then `joined` or `declined`, and ends `finished` or `cancelled`. Or it is `refused`."""

    def __init__(self, config: PartyConfig, grid: Grid, links: Links, audit: AuditLog) -> None:
        self.name = config.party
        self.config = config
        self.grid = grid
        self.seat = grid.seat(config.party)
        self.links = links
        self.audit = audit
        self.sessions = SessionStore(config.state)
        self.models = ModelStore(config.state)
        self.attempts: dict[str, GrpcTransport] = {}  # the one under way, by session name
        self.broken_streams = Counter[tuple[str, int, str]]()  # by session ID, round and peer
        self._changed = asyncio.Event()

    async def until(self, found: Callable[[], T | None]) -> T:
        """Look again whenever some session changes its state."""
        while (result := found()) is None:
            await self._changed.wait()
        return result

    def set_state(self, terms: Terms, state: str, detail: str = "", /, **facts: object) -> None:
        self.audit.record(state, terms.name, **facts)
        self.sessions.put(terms, state, detail)
        log.info(f"session {terms.name}: {state}")
        self._changed.set()
        self._changed = asyncio.Event()

    def check_acceptable(self, terms: Terms) -> None:
        check_terms(terms, self.grid)
        check_policy(self.config.policy, terms)

    def offer(self, terms: Terms) -> None:
        """Take note of the coordinator's terms, or raise the reason for refusing them."""
        self.check_acceptable(terms)
        known = self.sessions.find(terms.name)
        if known and known.terms == terms and known.state != "refused":
            return
        if terms.name in self.models:
            raise OpenError(
                f"It has a model named {terms.name} already. Choose another name, or have that one deleted."
            )
        self.stop_attempt(terms.name, "The session was opened anew.")
        self.sessions.drop_journal(terms.name)
        log.info(f"session {terms.name}: the terms are {as_flags(terms)}")
        if self.config.policy.auto_join:
            self.set_state(terms, "joined", by="policy", terms=terms_as_dict(terms))
        else:
            self.set_state(terms, "offered", by="coordinator", terms=terms_as_dict(terms))

    def refuse(self, terms: Terms, reason: str) -> None:
        """Let the operator see why, unless the name belongs to work that must be kept."""
        log.warning(f"refused the session {terms.name[:64]}: {reason}")
        facts = {"by": "policy", "terms": terms_as_dict(terms), "why": reason}
        with suppress(OpenError):  # no session can have such a name
            known = self.sessions.find(terms.name)
            if not known or known.state in ("offered", "refused", "cancelled"):
                self.set_state(terms, "refused", reason, **facts)
                return
        self.audit.record("refused", terms.name[:64], **facts)

    def join(self, terms: Terms) -> None:
        session = self.sessions.get(terms.name)
        if session.terms != terms or session.state in ("cancelled", "refused"):
            raise OpenError(
                f"The session {terms.name} has changed since its terms were shown. Run `partyd join` again."
            )
        self.check_acceptable(terms)
        if session.state in ("offered", "declined"):
            self.set_state(terms, "joined", by="operator", terms=terms_as_dict(terms))

    def leave(self, name: str) -> None:
        session = self.sessions.get(name)
        if session.state in ("finished", "cancelled", "refused"):
            raise OpenError(f"The session {name} is {session.state} already. `partyd delete` removes a model.")
        self.set_state(session.terms, "declined", by="operator")
        self.stop_attempt(
            name, f"{self.name} has left the session. It can join again, or the session can be cancelled."
        )

    def stop_attempt(self, name: str, reason: str) -> None:
        if attempt := self.attempts.pop(name, None):
            attempt.fail(OpenError(reason))

    def describe(self, session: SessionInfo) -> SessionInfo:
        """The session as its operator sees it."""
        if attempt := self.attempts.get(session.terms.name):
            return SessionInfo(terms=session.terms, state="training", detail=attempt.waiting())
        return session
