"""The RPCs of this party's own operator."""

from contextlib import suppress

from partyd.base.errors import DataError, OpenError
from partyd.service.aliasing import move_alias
from partyd.service.grants.granting import Granting
from partyd.service.party import Party, TableChanged
from partyd.service.policy import joins_unasked
from partyd.service.tables.live_config import LiveConfig
from partyd.service.tables.vetting import all_records_marks
from partyd.terms.session import as_flags
from partyd.terms.statements import check_approver
from partyd.wire.gate import Call
from partyd.wire.pb.operator_pb2 import (
    Acceptance,
    AliasChange,
    AliasMoved,
    GrantList,
    MemberVersions,
    PartyStatus,
    Scope,
    Withdrawal,
)
from partyd.wire.pb.operator_pb2_grpc import OperatorServicer
from partyd.wire.pb.session_pb2 import Name, Nothing, SessionInfo, Terms
from partyd.wire.versions import WIRE_VERSION

_UNTOLD_VERSION = 2  # of a command that does not say which it shows


def _check_was_shown(terms: Terms, shown_version: int) -> None:
    """An older `partyd join` would show any terms as those that it knows."""
    if terms.wire_version > shown_version:
        raise OpenError(
            f"The session {terms.name} uses {as_flags(terms)}, whose terms and disclosures this `partyd join` "
            "cannot show. Run the command from the same gridid3 release as the daemon."
        )


def _approver(request: Acceptance | Name) -> str | None:
    """An older command names none."""
    return check_approver(request.approver) if request.approver else None


class OperatorService(OperatorServicer):
    def __init__(self, party: Party, granting: Granting, live: LiveConfig) -> None:
        self._live = live
        self._party = party
        self._granting = granting

    async def Status(self, request: Nothing, context: Call) -> PartyStatus:
        party, notes = self._party, await self._live.notes()
        self._granting.review_if_able()
        return PartyStatus(
            party=party.name,
            column=party.seat.column,
            layer=party.seat.layer,
            sessions=[self._granting.explained(party.describe(one)) for one in party.sessions.all()],
            waiting_for=party.links.waiting_for(),
            config_notes=notes,
            records_marks=all_records_marks(party.config),
        )

    async def Versions(self, request: Nothing, context: Call) -> MemberVersions:
        return MemberVersions(wire_versions=await self._party.wire_versions())

    async def Review(self, request: Name, context: Call) -> SessionInfo:
        await self._look_at_table(request.name)
        earlier = self._party.sessions.find(request.name)

        def offered() -> SessionInfo | None:
            """Or refused from now on. After an earlier refusal, better terms may still come."""
            session = self._party.sessions.find(request.name)
            is_over = not session or session.state == "cancelled" or (session.state == "refused" and session == earlier)
            return None if is_over else session

        return await self._party.until(offered)

    async def _look_at_table(self, name: str) -> None:
        """An operator who has changed the table can join again without waiting for an attempt to fail."""
        party = self._party

        def idle() -> Terms | None:
            session = party.sessions.find(name)
            return session.terms if session and session.state == "joined" and name not in party.attempts else None

        if (terms := idle()) and not joins_unasked(party.config.policy, terms):
            table = await self._fingerprint(terms)
            if idle() == terms:
                with suppress(TableChanged):
                    party.check_table(terms, table)

    async def _fingerprint(self, terms: Terms) -> str:
        _, table = await self._party.kept.read(self._party.table_for(terms))
        return table

    async def Accept(self, request: Acceptance, context: Call) -> Nothing:
        _check_was_shown(request.terms, shown_version := max(request.wire_version, _UNTOLD_VERSION))
        approver = _approver(request)
        self._party.check_acceptable(request.terms)
        if request.table != await self._fingerprint(request.terms):
            raise DataError(
                "The daemon's table is not the one that was shown. `partyd status` tells if it has not taken up "
                "the config. Then run `partyd join` again."
            )
        self._party.join(request.terms, request.table, shown_version, approver)
        return Nothing()

    async def AwaitSession(self, request: Name, context: Call) -> SessionInfo:
        session = await self.Review(request, context)
        if session.state in ("offered", "declined"):
            _check_was_shown(session.terms, WIRE_VERSION)
        return session

    async def Join(self, request: Terms, context: Call) -> Nothing:
        _check_was_shown(request, WIRE_VERSION)
        self._party.join(request, await self._fingerprint(request), _UNTOLD_VERSION)
        return Nothing()

    async def Leave(self, request: Name, context: Call) -> Nothing:
        self._party.leave(request.name, _approver(request))
        return Nothing()

    async def DeleteModel(self, request: Name, context: Call) -> Nothing:
        self._party.models.delete(request.name)
        self._party.stop_attempt(request.name, f"{self._party.name} has deleted this model. Cancel the session.")
        self._party.sessions.delete(request.name)
        self._party.audit.record("deleted", request.name, by="operator")
        return Nothing()

    async def MoveAlias(self, request: AliasChange, context: Call) -> AliasMoved:
        return move_alias(self._party, request)

    async def Grant(self, request: Scope, context: Call) -> Nothing:
        await self._live.notes()  # a config that has just been changed is taken up first
        await self._granting.give(request)
        return Nothing()

    async def ListGrants(self, request: Nothing, context: Call) -> GrantList:
        self._granting.review_if_able()
        return GrantList(grants=self._granting.ledger.describe())

    async def Withdraw(self, request: Name, context: Call) -> Withdrawal:
        return Withdrawal(left=self._granting.withdraw(request.name, _approver(request)))
