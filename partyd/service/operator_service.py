"""The RPCs of this party's own operator."""

from partyd.service.party import Party
from partyd.wire.gate import Call
from partyd.wire.pb.operator_pb2 import PartyStatus
from partyd.wire.pb.operator_pb2_grpc import OperatorServicer
from partyd.wire.pb.session_pb2 import Name, Nothing, SessionInfo, Terms


class OperatorService(OperatorServicer):
    def __init__(self, party: Party) -> None:
        self._party = party

    async def Status(self, request: Nothing, context: Call) -> PartyStatus:
        party = self._party
        return PartyStatus(
            party=party.name,
            column=party.seat.column,
            layer=party.seat.layer,
            sessions=map(party.describe, party.sessions.all()),
            waiting_for=party.links.waiting_for(),
        )

    async def AwaitSession(self, request: Name, context: Call) -> SessionInfo:
        earlier = self._party.sessions.find(request.name)

        def offered() -> SessionInfo | None:
            """Or refused from now on. After an earlier refusal, better terms may still come."""
            session = self._party.sessions.find(request.name)
            is_over = not session or session.state == "cancelled" or (session.state == "refused" and session == earlier)
            return None if is_over else session

        return await self._party.until(offered)

    async def Join(self, request: Terms, context: Call) -> Nothing:
        self._party.join(request)
        return Nothing()

    async def Leave(self, request: Name, context: Call) -> Nothing:
        self._party.leave(request.name)
        return Nothing()

    async def DeleteModel(self, request: Name, context: Call) -> Nothing:
        self._party.models.delete(request.name)
        self._party.stop_attempt(request.name, f"{self._party.name} has deleted this model. Cancel the session.")
        self._party.sessions.delete(request.name)
        self._party.audit.record("deleted", request.name, by="operator")
        return Nothing()
