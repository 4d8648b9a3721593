"""Queries to a boosted model, between the parties of a layer and its trio, without the coordinator.

The asker calls each party that takes part, so that each applies its own policy to an asker that it has authenticated.
Nothing is opened unless all of them agree. Only those that look the IDs up are given them.
"""

import asyncio
import re
import secrets
from collections.abc import AsyncIterator
from itertools import compress
from typing import Any

import grpc
import numpy as np

from partyd.base.errors import Denied, GridError, OpenError, PeerError
from partyd.base.tasks import both, stop, together
from partyd.crypto.arrays import Array
from partyd.grid.identity import Identity
from partyd.learners.boosting.loss import loss_of
from partyd.learners.boosting.model import BoostedView
from partyd.learners.boosting.scoring import Facts, Question, answer, givers, participants
from partyd.protocols.context import Context
from partyd.protocols.meter import Meter
from partyd.service.audit import Traffic
from partyd.service.queries.facts import Given
from partyd.service.queries.front import Queries
from partyd.service.queries.relay import QueryTransport, Relay
from partyd.wire.gate import Call, caller_of
from partyd.wire.pb.classify_pb2 import Answer, Scored, ScoreReply
from partyd.wire.pb.scoring_pb2 import PartTaken, ScoreQuery
from partyd.wire.pb.scoring_pb2_grpc import ScorerStub
from partyd.wire.pb.session_pb2 import Nothing
from partyd.wire.requests import MAX_IDS

Unanswered = dict[int, dict[str, Any]]  # by position: the fields that say why


class BoostedScoring:
    def __init__(self, queries: Queries) -> None:
        self._queries = queries
        self._party = queries.party
        self._relay = Relay(queries.party.links)

    def add_to(self, server: grpc.aio.Server) -> None:
        handlers: dict[str, grpc.RpcMethodHandler[Any, Any]] = {
            "TakePart": grpc.unary_unary_rpc_method_handler(
                self._on_query, ScoreQuery.FromString, PartTaken.SerializeToString
            ),
            "Relay": grpc.stream_unary_rpc_method_handler(self._on_stream, None, Nothing.SerializeToString),
        }
        server.add_generic_rpc_handlers([grpc.method_handlers_generic_handler("gridid3.v1.Scorer", handlers)])

    async def classify(self, model: BoostedView, ids: list[str], given: Given) -> dict[str, Answer]:
        if loss_of(model.task).label_is_number:
            raise OpenError(f"The model {model.model} predicts a number, and has no classes. Use `score`.")
        asked = await self._not_withheld(model, ids)
        positions, label, unanswered = await self._ask(model, asked, given, wants_class=True)
        answers = dict.fromkeys(ids, Answer(missing_at=self._party.name, withheld=True))
        for place, (record, position) in enumerate(zip(asked, positions.tolist(), strict=True)):
            why_not = unanswered.get(place)
            answers[record] = Answer(**why_not) if why_not else Answer(label=label.classes[position])
        return answers

    async def score(self, model: BoostedView, ids: list[str], given: Given) -> ScoreReply:
        asked = await self._not_withheld(model, ids)
        margins, label, unanswered = await self._ask(model, asked, given, wants_class=False)
        margins[list(unanswered)] = 0
        values = loss_of(model.task).link(margins * label.scale)
        scores = dict.fromkeys(ids, Scored(missing_at=self._party.name, withheld=True))
        for place, (record, row) in enumerate(zip(asked, values.tolist(), strict=True)):
            why_not = unanswered.get(place)
            scores[record] = Scored(**why_not) if why_not else Scored(values=row)
        return ScoreReply(classes=label.classes, scores=scores.values())

    async def _not_withheld(self, model: BoostedView, ids: list[str]) -> list[str]:
        """The IDs that this party withholds do not leave it."""
        records = self._queries.records
        return list(compress(ids, ~(await records.withheld(model, ids) | await records.suspected(model, ids))))

    async def _ask(
        self, model: BoostedView, ids: list[str], given: Given, wants_class: bool
    ) -> tuple[Array, PartTaken, Unanswered]:
        """What is opened, the class party's reply, and the records for which nothing is."""
        me, layer = self._party.name, self._party.seat.layer
        question, looking_up = Question(me, layer, len(ids), wants_class), givers(model, layer)
        query_id, traffic = secrets.token_hex(12), Traffic()

        def query_for(party: str) -> ScoreQuery:
            heading: dict[str, Any] = {"id": query_id, "model": model.model, "model_id": model.id, "size": len(ids)}
            if party in looking_up:
                heading |= {"ids": ids, "with_facts": bool(given)}
            return ScoreQuery(**heading, wants_class=wants_class)

        async def call(party: str) -> PartTaken:
            query, channel = query_for(party), await self._party.links.vetted(party)
            traffic.add(party, "score_query", query.ByteSize())
            with self._party.links.calling(party):
                reply: PartTaken | None = await ScorerStub(channel).TakePart(query)
            if reply is None or any(place >= len(ids) for place in [*reply.lacking, *reply.withheld]):
                raise PeerError(party, "sent a truncated or malformed answer")
            return reply

        others = [party for party in participants(model, question) if party != me]
        own = self._take_part(model, question, query_for(me), traffic, given)
        told, (opened, mine) = await both(together(map(call, others)), own)
        assert opened is not None
        replies = {**dict(zip(others, told, strict=True)), me: mine}
        unanswered: Unanswered = {}
        for party in reversed(looking_up):
            unanswered |= {place: {"missing_at": party} for place in replies[party].lacking}
        for party in reversed(looking_up):
            unanswered |= {place: {"missing_at": party, "withheld": True} for place in replies[party].withheld}
        return opened, replies[looking_up[-1]], unanswered

    async def _on_query(self, query: ScoreQuery, call: Call) -> PartTaken:
        try:
            model, question = self._admit(caller_of(call).name, query)
        except GridError:
            self._relay.end(query.id[:64])
            raise
        return (await self._take_part(model, question, query, Traffic()))[1]

    def _admit(self, asker: str, query: ScoreQuery) -> tuple[BoostedView, Question]:
        party = self._party
        model = self._queries.shared_model(asker, query.model, query.model_id)
        layer = next((n for n, names in enumerate(model.grid, 1) if asker in names), 0)
        question = Question(asker, layer, query.size, query.wants_class)
        if not isinstance(model, BoostedView) or not layer or party.name not in participants(model, question):
            raise Denied(f"{party.name} has no part in scoring {query.model} for {asker}.")
        ids_due = query.size if party.name in givers(model, layer) else 0
        if len(query.ids) != ids_due or query.size > MAX_IDS or not re.fullmatch("[0-9a-f]{24}", query.id):
            raise PeerError(asker, "sent a malformed query")
        if model.layer in (layer, None):
            self._queries.admit(Identity.of_daemon(asker), model, query.size, with_facts=query.with_facts)
        else:  # its policy is about its own layer's records, and it only holds shares of this one's
            party.audit.record("classify", model.model, by=asker, ids=query.size)
        return model, question

    async def _take_part(
        self, model: BoostedView, question: Question, query: ScoreQuery, traffic: Traffic, given: Given | None = None
    ) -> tuple[Array | None, PartTaken]:
        me, facts, reply = self._party.name, None, PartTaken()
        with self._relay.transport(query.id, traffic) as transport:
            try:
                if me in givers(model, question.layer):
                    found = await self._queries.records.look_up(model, list(query.ids), given)
                    facts = Facts(found.codes, found.usable)
                    reply.lacking.extend(np.flatnonzero(found.lacking).tolist())
                    reply.withheld.extend(np.flatnonzero(found.withheld).tolist())
                    reply.classes.extend(model.classes)
                    reply.scale = model.scale or 0
                if me != question.asker:
                    traffic.add(question.asker, "part_taken", reply.ByteSize())
                return await _run(Context(me, transport, Meter(), query.id), transport, model, question, facts), reply
            finally:
                self._party.audit.record_traffic(model.model, traffic)

    async def _on_stream(self, chunks: AsyncIterator[bytes], call: Call) -> Nothing:
        await self._relay.accept(caller_of(call).name, chunks)
        return Nothing()


async def _run(
    ctx: Context, transport: QueryTransport, model: BoostedView, question: Question, facts: Facts | None
) -> Array | None:
    """This party's part, until all of it is sent, unless a message cannot be."""

    async def work() -> Array | None:
        opened = await answer(ctx, model, question, facts)
        await transport.flush()
        return opened

    task = asyncio.create_task(work())
    try:
        ends: list[asyncio.Future[Any]] = [task, transport.failure]
        await asyncio.wait(ends, return_when=asyncio.FIRST_COMPLETED)
        if transport.failure.done():
            raise transport.failure.result()
        return task.result()
    finally:
        await stop([task])
