"""A party's daemon-wide state, and its standing in each session."""

import asyncio
import logging
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from partyd.base.errors import DataError, OpenError
from partyd.base.tasks import together
from partyd.config import DataConfig, PartyConfig, Policy
from partyd.grid.grid_file import Grid
from partyd.grid.organisations import check_merging, check_roles
from partyd.learners.store import ModelStore
from partyd.service.audit import AuditLog
from partyd.service.consent import Consents
from partyd.service.exchange.transport import GrpcTransport
from partyd.service.policy import check_allows_scores, check_policy, joins_unasked, version_joined_unasked
from partyd.service.tables.kept import KeptTable
from partyd.service.tables.live_config import LiveConfig
from partyd.terms.session import as_flags, check_terms
from partyd.terms.store import SessionStore, terms_as_dict
from partyd.training.noise.agreeing import check_allows_noise
from partyd.training.roles import trios_of
from partyd.wire.links import Links
from partyd.wire.metrics.recorder import Recorder
from partyd.wire.pb.session_pb2 import Nothing, SessionInfo, Terms
from partyd.wire.pb.session_pb2_grpc import MemberStub
from partyd.wire.versions import NEWEST_WIRE_VERSION

log = logging.getLogger(__name__)

T = TypeVar("T")

STATES = ("offered", "refused", "joined", "training", "declined", "finished", "cancelled")


class TableChanged(DataError):
    """The join has lapsed, and the session is on offer again."""


def _name_taken(name: str) -> OpenError:
    return OpenError(f"It has a model named {name} already. Choose another name, or have that one deleted.")


class Party:
    """A session is `offered`, then `joined` or `declined`, and ends `finished` or `cancelled`. Or it is `refused`."""

    def __init__(self, live: LiveConfig, grid: Grid, links: Links, audit: AuditLog, metrics: Recorder) -> None:
        self._live, config = live, live.now()
        self.name = config.party
        self.kept = KeptTable(config.memory_mb)
        self.grid = grid
        self.seat = grid.seat(config.party)
        self.links = links
        self.audit = audit
        self.metrics = metrics
        self.sessions = SessionStore(config.state)
        self.consents = Consents(self.sessions)
        self.models = ModelStore(config.state)
        self.attempts: dict[str, GrpcTransport] = {}  # the one under way, by session name
        self.broken_streams = Counter[tuple[str, int, str]]()  # by session ID, round and peer
        self._changed = asyncio.Event()

    @property
    def config(self) -> PartyConfig:
        return self._live.now()

    def table_for(self, terms: Terms) -> DataConfig | None:
        return self.config.table_for(terms, self.seat.column)

    async def until(self, found: Callable[[], T | None]) -> T:
        """Look again whenever some session changes its state, or a grant is given."""
        while (result := found()) is None:
            await self._changed.wait()
        return result

    def set_state(self, terms: Terms, state: str, detail: str = "", /, **facts: object) -> None:
        self.audit.record(state, terms.name, **facts)
        self.sessions.put(terms, state, detail)
        log.info(f"session {terms.name}: {state}")
        self.wake()

    def wake(self) -> None:
        self._changed.set()
        self._changed = asyncio.Event()

    async def wire_versions(self) -> dict[str, int]:
        """Members upgrade one at a time, so a step that is new runs only if all who take part in it know it."""

        async def ask(member: str) -> int:
            if member == self.name:
                return NEWEST_WIRE_VERSION
            with self.links.calling(member):
                status = await MemberStub(self.links.channel(member)).Hello(Nothing())
            return max(status.wire_version, status.newest_wire_version)

        return dict(zip(self.grid.members, await together(map(ask, self.grid.members)), strict=True))

    def check_acceptable(self, terms: Terms) -> None:
        self._live.check_settled()
        check_terms(terms, self.grid)
        check_roles(self.grid, trios_of(self.grid, terms))
        if terms.protocol == "horizontal-merge":
            check_merging(self.grid)
        check_policy(self.config.policy, terms)
        check_allows_scores(self.config.policy, terms, self.grid, self.name)
        self._live.check_has_table(terms)
        if self.config.table and self.config.table.label_epsilon:
            check_allows_noise(terms)

    def has_model(self, terms: Terms) -> bool:
        """Whether this session's model is stored. Another session's under the same name is in the way."""
        if terms.name not in self.models:
            return False
        if self.models.load(terms.name).id != terms.id:
            raise _name_taken(terms.name)
        return True

    def check_unspent(self, terms: Terms) -> None:
        """A party that has stored the model takes part only so that the others can store theirs."""
        if self.has_model(terms):
            if self.sessions.has_journal(terms.name):
                return
        elif self.sessions.get(terms.name).state != "finished":
            return
        raise OpenError(
            f"It has finished {terms.name}, and one `join` allows one training. "
            "Cancel the session, and train under another name."
        )

    def offer(self, terms: Terms) -> None:
        """Take note of the coordinator's terms, or raise the reason for refusing them."""
        self.check_acceptable(terms)
        known = self.sessions.find(terms.name)
        if known and known.terms == terms and known.state != "refused":
            self.check_unspent(terms)
            return
        if terms.name in self.models:
            raise _name_taken(terms.name)
        if terms.name in self.models.aliases:
            raise OpenError(f"It has an alias named {terms.name}, which a model may not share. Choose another name.")
        self.stop_attempt(terms.name, "The session was opened anew.")
        if known and known.state == "joined":  # no crash may leave a join without the record of what it covers
            self.sessions.put(known.terms, "cancelled")
        self.sessions.drop_journal(terms.name)
        log.info(f"session {terms.name}: the terms are {as_flags(terms)}")
        if joins_unasked(self.config.policy, terms):
            self.consents.update(terms, wire_version=version_joined_unasked(self.config.policy, self.grid))
            self.set_state(terms, "joined", by="policy", terms=terms_as_dict(terms))
        else:
            self.set_state(terms, "offered", by="coordinator", terms=terms_as_dict(terms))

    def refuse(self, terms: Terms, reason: str) -> None:
        """Let the operator see why, unless the name belongs to work that must be kept."""
        log.warning(f"refused the session {terms.name[:64]}: {reason}")
        self.metrics.refusal("session")
        facts = {"by": "policy", "terms": terms_as_dict(terms), "why": reason}
        with suppress(OpenError):  # no session can have such a name
            known = self.sessions.find(terms.name)
            if not known or known.state in ("offered", "refused", "cancelled"):
                self.set_state(terms, "refused", reason, **facts)
                return
        self.audit.record("refused", terms.name[:64], **facts)

    def join(self, terms: Terms, table: str, shown_version: int, approver: str | None = None) -> None:
        """The operator accepts these terms for the table that has this fingerprint, as that wire version shows them."""
        session = self.sessions.get(terms.name)
        if session.terms != terms or session.state in ("cancelled", "refused"):
            raise OpenError(
                f"The session {terms.name} has changed since its terms were shown. Run `partyd join` again."
            )
        self.check_acceptable(terms)
        if session.state in ("offered", "declined"):
            consent = self.consents.get(terms)
            consent.check_may_move_to(table)
            version = consent.wire_version if consent.has_begun else min(shown_version, NEWEST_WIRE_VERSION)
            self.consents.update(terms, table=table, grant=0, wire_version=version)
            facts = {"approver": approver, "purpose": terms.purpose or None, "fingerprint": table or None}
            self.set_state(terms, "joined", by="operator", **facts, terms=terms_as_dict(terms))

    def check_table(self, terms: Terms, table: str, policy: Policy | None = None) -> None:
        """Raise unless the join covers this table. Before the first round, the operator is asked again.

        An attempt gives the `policy` that came with its table.
        """
        consent = self.consents.get(terms)
        consent.check_may_move_to(table)
        if not consent.covers(table) and not joins_unasked(policy or self.config.policy, terms):
            mend = f"`partyd join {terms.name}` again"
            reason = f"The training table, or its settings, changed since this party joined. Run {mend}."
            self.set_state(terms, "offered", reason, by="policy", terms=terms_as_dict(terms), why="the table changed")
            raise TableChanged(reason, public=f"its table changed since it joined, so its operator must run {mend}")

    def leave(self, name: str, approver: str | None = None) -> None:
        session = self.sessions.get(name)
        if session.state in ("finished", "cancelled", "refused"):
            raise OpenError(f"The session {name} is {session.state} already. `partyd delete` removes a model.")
        self.set_state(session.terms, "declined", by="operator", approver=approver)
        self.stop_attempt(
            name, f"{self.name} has left the session. It can join again, or the session can be cancelled."
        )

    def stop_attempt(self, name: str, reason: str) -> None:
        if attempt := self.attempts.pop(name, None):
            attempt.fail(OpenError(reason))

    def session_states(self) -> list[str]:
        return ["training" if one.terms.name in self.attempts else one.state for one in self.sessions.all()]

    def describe(self, session: SessionInfo) -> SessionInfo:
        """The session as its operator sees it."""
        if attempt := self.attempts.get(session.terms.name):
            return SessionInfo(terms=session.terms, state="training", detail=attempt.waiting())
        return session
