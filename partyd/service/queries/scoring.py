"""Queries to a boosted model, between those that hold a layer's records or shares, without the coordinator.

The asker calls each party that takes part, so that each applies its own policy to an asker that it has authenticated.
Nothing is opened unless all of them agree. Only those that look the IDs up are given them.
"""

import asyncio
import re
import secrets
from collections.abc import AsyncIterator, Awaitable, Callable
from typing import Any, TypeVar

import grpc
import numpy as np

from partyd.base.errors import Denied, OpenError, PeerError
from partyd.base.tasks import both, stop, together
from partyd.config import MARGIN_STEPS
from partyd.crypto.arrays import Array
from partyd.grid.identity import Identity
from partyd.learners.boosting.explaining import query as explaining
from partyd.learners.boosting.loss import loss_of
from partyd.learners.boosting.model import FINEST_STEP, BoostedView
from partyd.learners.boosting.scoring import Facts, KeptOts, Question, answer, givers, participants, working_bytes
from partyd.model.label_noise import corrected
from partyd.model.model import Model
from partyd.protocols.context import Context
from partyd.protocols.meter import Meter
from partyd.service.audit import Traffic
from partyd.service.queries.admission import one_request
from partyd.service.queries.explaining import check_explains, reply_of
from partyd.service.queries.facts import Given
from partyd.service.queries.front import Asking, Queries
from partyd.service.queries.partners import Lives
from partyd.service.queries.relay import QueryTransport, Relay
from partyd.service.queries.unmatched import (
    FILLED,
    HELD,
    LACKING,
    WITHHELD,
    standing_of,
    tell_asker,
    with_gaps,
)
from partyd.wire.gate import Call, caller_of
from partyd.wire.pb.classify_pb2 import Answer, ExplainReply, ScoreReply
from partyd.wire.pb.scoring_pb2 import PartTaken, ScoreQuery
from partyd.wire.pb.scoring_pb2_grpc import ScorerStub
from partyd.wire.pb.session_pb2 import Nothing
from partyd.wire.requests import EXPLANATIONS, MAX_IDS

T = TypeVar("T")
Opened = Array | explaining.Explained
Standings = dict[str, Array]  # by party, in the layer's order: each record's standing there


class BoostedScoring:
    def __init__(self, queries: Queries) -> None:
        self._queries = queries
        self._party = queries.party
        self._relay = Relay(queries.party.links)
        self._kept_ots: KeptOts = {}

    def add_to(self, server: grpc.aio.Server) -> None:
        handlers: dict[str, grpc.RpcMethodHandler[Any, Any]] = {
            "TakePart": grpc.unary_unary_rpc_method_handler(
                self._on_query, ScoreQuery.FromString, PartTaken.SerializeToString
            ),
            "Relay": grpc.stream_unary_rpc_method_handler(self._on_stream, None, Nothing.SerializeToString),
        }
        server.add_generic_rpc_handlers([grpc.method_handlers_generic_handler("gridid3.v1.Scorer", handlers)])

    async def partners(self, model: BoostedView) -> Lives:
        """A stream ends with the daemon at its other end."""
        others = [party for party in _taking_part(model, self._party.name) if party != self._party.name]
        return {party: await self._relay.stream_to(party) for party in others}

    def check_takes_part(self, model: Model, asker: str) -> None:
        if not isinstance(model, BoostedView) or self._party.name not in _taking_part(model, asker):
            raise Denied(f"{self._party.name} has no part in scoring {model.model} for {asker}.")

    def working_bytes(self, model: BoostedView, size: int) -> int:
        return working_bytes(model, size)

    def explaining_bytes(self, model: BoostedView, size: int) -> int:
        return explaining.working_bytes(model, size)

    def check_toward(self, model: BoostedView, toward: str) -> None:
        if model.classes or loss_of(model.task).label_is_number:
            explaining.class_meant(model.classes, toward)

    async def classify(self, model: BoostedView, asking: Asking) -> dict[str, Answer]:
        if loss_of(model.task).label_is_number:
            raise OpenError(f"The model {model.model} predicts a number, and has no classes. Use `score`.")
        positions, label, standings = await self._ask(model, asking, wants_class=True)
        assert isinstance(positions, np.ndarray)
        unanswered, filled_at, answers = _unanswered(standings), _filled_at(standings), {}
        for place, (record, position) in enumerate(zip(asking.ids, positions.tolist(), strict=True)):
            if why_not := unanswered.get(place):
                answers[record] = Answer(**why_not)
            else:
                answers[record] = Answer(label=label.classes[position], filled_at=filled_at.get(place))
        return answers

    async def score(self, model: BoostedView, asking: Asking) -> ScoreReply:
        margins, label, standings = await self._ask(model, asking, wants_class=False)
        assert isinstance(margins, np.ndarray)
        unanswered, filled_at = _unanswered(standings), _filled_at(standings)
        margins[list(unanswered)] = 0
        reply = ScoreReply(classes=label.classes)
        values = corrected(loss_of(model.task).link(margins * label.scale), model.label_epsilon)
        for place, row in enumerate(values.tolist()):
            if why_not := unanswered.get(place):
                reply.scores.add(**why_not)
            else:
                reply.scores.add(values=row, filled_at=filled_at.get(place))
        return reply

    async def explain(self, model: BoostedView, asking: Asking, toward: str) -> ExplainReply:
        found, label, standings = await self._ask(model, asking, wants_class=False, toward=toward)
        assert isinstance(found, explaining.Explained)
        unanswered, filled_at = _unanswered(standings), _filled_at(standings)
        fields = [unanswered.get(place) or {"filled_at": filled_at.get(place)} for place in range(len(asking.ids))]
        return reply_of(model, found, label.scale, fields, asking.opens)

    async def _ask(
        self, model: BoostedView, asking: Asking, wants_class: bool, toward: str = ""
    ) -> tuple[Opened, PartTaken, Standings]:
        """What is opened, the class party's reply, and how the records stand at those that looked them up."""
        me, layer, ids = self._party.name, self._party.seat.layer, asking.ids
        question = Question(
            me, layer, len(ids), wants_class, asking.step, not asking.with_released, asking.opens, toward
        )
        query_id, traffic, looking_up = secrets.token_hex(12), Traffic(), givers(model, layer)

        def query_for(party: str) -> ScoreQuery:
            heading: dict[str, Any] = {"id": query_id, "model": model.model, "model_id": model.id, "size": len(ids)}
            heading |= {"model_attempt": model.attempt, "opens": question.opens}
            if party in looking_up:
                heading |= {"ids": ids, "with_facts": bool(asking.given)}
            step = 0 if question.step == FINEST_STEP else question.step
            return ScoreQuery(**heading, wants_class=wants_class, margin_step=step, in_groups=question.in_groups)

        async def call(party: str) -> PartTaken:
            query, channel = query_for(party), await self._party.links.vetted(party)
            traffic.add(party, "score_query", query.ByteSize())
            with self._party.links.calling(party):
                reply: PartTaken | None = await ScorerStub(channel).TakePart(query)
            if reply is None or any(place >= len(ids) for place in [*reply.lacking, *reply.withheld]):
                raise PeerError(party, "sent a truncated or malformed answer")
            return reply

        others = [party for party in participants(model, question) if party != me]
        own = self._take_part(model, question, query_for(me), traffic, asking.caller, asking.given)
        told, (opened, mine, standings) = await both(together(map(call, others)), own)
        assert opened is not None
        replies = {**dict(zip(others, told, strict=True)), me: mine}
        standings = standings or {party: _standing_in(replies[party], len(ids)) for party in looking_up}
        return opened, replies[looking_up[-1]], standings

    async def _on_query(self, query: ScoreQuery, call: Call) -> PartTaken:
        asker, admission = caller_of(call), self._queries.admission
        try:
            model, question = self._question_in(asker.name, query)
            kind = {"wants_class": query.wants_class, "explains": bool(question.opens)}
            intent = one_request(model, query.size, with_facts=query.with_facts, **kind)
            if not query.wants_class and question.step < self._party.config.policy.classify.margin_step:
                await admission.check(asker, model, intent)  # only one who may ask hears of the step
                admission.refuse_step(asker, model)
            with self._queries.room.taking_part(self._queries.job(model, query.size, explains=intent.explains)):
                await admission.admit(asker, model, intent, question.opens)
                return (await self._take_part(model, question, query, Traffic(), asker))[1]
        finally:
            self._relay.end(query.id[:64])

    def _question_in(self, asker: str, query: ScoreQuery) -> tuple[BoostedView, Question]:
        model = self._queries.shared_model(asker, query.model, query.model_id, query.model_attempt)
        self.check_takes_part(model, asker)
        assert isinstance(model, BoostedView)
        layer, step = _layer_of(model, asker), query.margin_step or FINEST_STEP
        ids_due = query.size if self._party.name in givers(model, layer) else 0
        is_sound = len(query.ids) == ids_due and query.size <= MAX_IDS and step in MARGIN_STEPS
        if opens := tuple(query.opens):
            check_explains(model)
            is_sound &= not query.wants_class and opens == tuple(kind for kind in EXPLANATIONS if kind in opens)
        if not is_sound or not re.fullmatch("[0-9a-f]{24}", query.id):
            raise PeerError(asker, "sent a malformed query")
        return model, Question(asker, layer, query.size, query.wants_class, step, query.in_groups, opens)

    async def _take_part(
        self,
        model: BoostedView,
        question: Question,
        query: ScoreQuery,
        traffic: Traffic,
        caller: Identity,
        given: Given | None = None,
    ) -> tuple[Opened | None, PartTaken, Standings]:
        """Under --keep-unmatched the standings go to the asker by a protocol, and otherwise in the reply."""
        me, looking_up = self._party.name, givers(model, question.layer)
        facts, standing, reply = None, np.full(question.size, HELD, np.uint8), PartTaken()

        async def compute(ctx: Context) -> Opened | None:
            if not question.opens:
                return await answer(ctx, model, question, facts, self._kept_ots)
            reasons: dict[str, str] = self._party.config.named(model.table_name).reasons if facts else {}
            return await explaining.explain(ctx, model, question, facts, reasons, self._kept_ots)

        async def work(ctx: Context) -> tuple[Opened | None, Standings]:
            if not model.keeps_unmatched:
                return await compute(ctx), {}
            telling = tell_asker(ctx.at("standing"), looking_up, question.asker, standing)
            return await both(compute(ctx), telling)

        with self._relay.transport(query.id, traffic) as transport:
            try:
                if me in looking_up:
                    codes, standing = await self._look_up(caller, model, list(query.ids), given, me == looking_up[-1])
                    facts = Facts(codes, np.isin(standing, (HELD, FILLED)))
                    reply.classes.extend(model.classes)
                    reply.scale = 0 if question.opens == ("reasons",) else model.scale or 0
                if not model.keeps_unmatched:
                    reply.lacking.extend(_places(standing, LACKING))
                    reply.withheld.extend(_places(standing, WITHHELD))
                if me != question.asker:
                    traffic.add(question.asker, "part_taken", reply.ByteSize())
                opened, standings = await _run(transport, lambda: work(Context(me, transport, Meter(), query.id)))
                return opened, reply, standings
            finally:
                self._party.audit.record_traffic(model.model, traffic)

    async def _look_up(
        self, caller: Identity, model: BoostedView, ids: list[str], given: Given | None, is_class_party: bool
    ) -> tuple[dict[int, Array], Array]:
        """This party's codes, and each record's standing here."""
        fills = model.keeps_unmatched
        found = await self._queries.admission.look_up(caller, model, ids, given, needs_record=fills and is_class_party)
        return with_gaps(model, found) if fills and not is_class_party else (found.codes, standing_of(found))

    async def _on_stream(self, chunks: AsyncIterator[bytes], call: Call) -> Nothing:
        await self._relay.accept(caller_of(call).name, chunks)
        return Nothing()


def _layer_of(model: BoostedView, asker: str) -> int:
    return next((number for number, names in enumerate(model.grid, 1) if asker in names), 0)


def _taking_part(model: BoostedView, asker: str) -> list[str]:
    layer = _layer_of(model, asker)
    return participants(model, Question(asker, layer, 0, wants_class=False)) if layer else []


def _places(standing: Array, kind: int) -> list[int]:
    places: list[int] = np.flatnonzero(standing == kind).tolist()
    return places


def _standing_in(reply: PartTaken, size: int) -> Array:
    standing = np.full(size, HELD, np.uint8)
    standing[list(reply.lacking)] = LACKING
    standing[list(reply.withheld)] = WITHHELD
    return standing


def _unanswered(standings: Standings) -> dict[int, dict[str, Any]]:
    """By position, the fields that name the first party that withholds the record, or else the first that lacks it."""
    return {
        place: {"missing_at": party, "withheld": kind == WITHHELD}
        for kind in (LACKING, WITHHELD)
        for party in reversed(standings)
        for place in _places(standings[party], kind)
    }


def _filled_at(standings: Standings) -> dict[int, list[str]]:
    filled_at: dict[int, list[str]] = {}
    for party, standing in standings.items():
        for place in _places(standing, FILLED):
            filled_at.setdefault(place, []).append(party)
    return filled_at


async def _run(transport: QueryTransport, part: Callable[[], Awaitable[T]]) -> T:
    """This party's part, until all of it is sent, unless a message cannot be."""

    async def work() -> T:
        result = await part()
        await transport.flush()
        return result

    task = asyncio.create_task(work())
    try:
        ends: list[asyncio.Future[Any]] = [task, transport.failure]
        await asyncio.wait(ends, return_when=asyncio.FIRST_COMPLETED)
        if transport.failure.done():
            raise transport.failure.result()
        return task.result()
    finally:
        await stop([task])
