"""The RPCs of other parties, and of those who classify."""

from collections.abc import AsyncIterator
from typing import Any

import grpc

from partyd.service.party import Party
from partyd.service.queries.classifying import Classifying
from partyd.service.queries.front import Queries, unpack
from partyd.wire.gate import Call, caller_of
from partyd.wire.pb.classify_pb2 import (
    Allowance,
    ClassifyReply,
    ClassifyRequest,
    ExplainReply,
    ExplainRequest,
    FactsRequest,
    Intent,
    ScoreReply,
)
from partyd.wire.pb.classify_pb2_grpc import ClassifierServicer
from partyd.wire.pb.peer_pb2 import Delivery, Query, Routing
from partyd.wire.pb.session_pb2 import Nothing


class PeerService:
    def __init__(self, party: Party, queries: Queries, classifying: Classifying) -> None:
        self._party = party
        self._queries = queries
        self._classifying = classifying

    def add_to(self, server: grpc.aio.Server) -> None:
        """Frames stay serialised until the mailbox has them, so that it can size them and name who sent a bad one."""
        unary, reply = grpc.unary_unary_rpc_method_handler, Nothing.SerializeToString
        handlers: dict[str, grpc.RpcMethodHandler[Any, Any]] = {
            "Exchange": grpc.stream_unary_rpc_method_handler(self._exchange, None, reply),
            "Check": unary(self._check, Intent.FromString, Allowance.SerializeToString),
            "Admit": unary(self._admit, Query.FromString, reply),
            "AdmitWithFacts": unary(self._admit_with_facts, Query.FromString, reply),
            "Route": unary(self._route, Routing.FromString, Delivery.SerializeToString),
            "Deliver": unary(self._deliver, Delivery.FromString, reply),
        }
        server.add_generic_rpc_handlers([grpc.method_handlers_generic_handler("gridid3.v1.Peer", handlers)])

    async def _exchange(self, chunks: AsyncIterator[bytes], call: Call) -> Nothing:
        """A stream for an attempt that is over is ended unread."""
        wanted = dict(call.invocation_metadata() or ()).get("attempt")
        if attempt := next((one for one in self._party.attempts.values() if one.attempt == wanted), None):
            await attempt.accept(caller_of(call).name, chunks)
        return Nothing()

    async def _check(self, request: Intent, call: Call) -> Allowance:
        return await self._queries.check_for(caller_of(call).name, request)

    async def _admit(self, request: Query, call: Call) -> Nothing:
        await self._classifying.admit(caller_of(call).name, request)
        return Nothing()

    async def _admit_with_facts(self, request: Query, call: Call) -> Nothing:
        await self._classifying.admit(caller_of(call).name, request, with_facts=True)
        return Nothing()

    async def _route(self, request: Routing, call: Call) -> Delivery:
        return await self._classifying.route(caller_of(call).name, request)

    async def _deliver(self, request: Delivery, call: Call) -> Nothing:
        await self._classifying.deliver(caller_of(call).name, request)
        return Nothing()


class ClassifierService(ClassifierServicer):
    def __init__(self, queries: Queries) -> None:
        self._queries = queries

    async def Classify(self, request: ClassifyRequest, context: Call) -> ClassifyReply:
        return await self._queries.classify(
            caller_of(context), request.model, request.ids, (), context.time_remaining()
        )

    async def Score(self, request: ClassifyRequest, context: Call) -> ScoreReply:
        return await self._queries.score(caller_of(context), request.model, request.ids, (), context.time_remaining())

    async def ClassifyWithFacts(self, request: FactsRequest, context: Call) -> ClassifyReply:
        return await self._queries.classify(
            caller_of(context), request.model, *unpack(request), context.time_remaining()
        )

    async def ScoreWithFacts(self, request: FactsRequest, context: Call) -> ScoreReply:
        return await self._queries.score(caller_of(context), request.model, *unpack(request), context.time_remaining())

    async def Explain(self, request: ExplainRequest, context: Call) -> ExplainReply:
        caller, seconds = caller_of(context), context.time_remaining()
        return await self._queries.explain(caller, request.model, *unpack(request), seconds, request.toward)

    async def Check(self, request: Intent, context: Call) -> Allowance:
        return await self._queries.check_own(caller_of(context), request)
