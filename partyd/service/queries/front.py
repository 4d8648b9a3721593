"""What every query goes through, whichever learner made the model: limits on size, policy, and the audit log."""

import asyncio
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Protocol

from partyd.base.errors import Denied, OpenError
from partyd.grid.identity import Identity
from partyd.model.model import Model
from partyd.service.party import Party
from partyd.service.queries.dealt import check_dealt_alike, check_layer
from partyd.service.queries.facts import Given, by_id, encode_facts
from partyd.service.queries.limits import ClassifyLimits
from partyd.service.queries.records import Records
from partyd.table import clean_id
from partyd.wire.pb.classify_pb2 import Answer, ClassifyReply, FactsRequest, ScoreReply
from partyd.wire.requests import MAX_IDS, MAX_IDS_BYTES

EachIdsFacts = Sequence[Mapping[str, str]]  # in the order asked, or none at all


class Answering(Protocol):
    """One way to answer a query."""

    async def classify(self, model: Any, ids: list[str], given: Given) -> dict[str, Answer]:
        """This party asks its layer about these IDs, which are sorted and distinct."""


class Scoring(Answering, Protocol):
    async def score(self, model: Any, ids: list[str], given: Given) -> ScoreReply:
        """As `classify`, for a model that gives scores."""


class Queries:
    # The daemon sets both, since each is built on this object.
    labelling: Answering  # for a model that gives labels only
    scoring: Scoring  # for one that gives scores

    def __init__(self, party: Party) -> None:
        self.party = party
        self.layer = party.grid.layer(party.seat.layer) if party.seat.layer else []
        self._limits = ClassifyLimits(party.name, party.config.policy.classify, party.config.state)

    @cached_property
    def records(self) -> Records:
        return Records(self.party.config, lambda name: self.party.config.named(name))

    def _own_model(self, name: str) -> Model:
        if not self.layer:
            raise OpenError(f"{self.party.name} is a helper, and has no records. Ask at a party.")
        check_dealt_alike(self.party.grid, model := self.party.models.load(name))
        return model

    async def classify(self, caller: Identity, name: str, asked: list[str], facts: EachIdsFacts = ()) -> ClassifyReply:
        model, cleaned = self._own_model(name), clean_request(asked)
        # Sorted, so that no party sees the order in which they were asked.
        ids = sorted(set(cleaned))
        if not ids:
            return ClassifyReply(fills_gaps=model.keeps_unmatched)
        given = await self._admit_own(caller, model, cleaned, facts)
        answering = self.scoring if model.gives_scores else self.labelling
        answers = await answering.classify(model, ids, given)
        return ClassifyReply(answers=[answers[record] for record in cleaned], fills_gaps=model.keeps_unmatched)

    async def score(self, caller: Identity, name: str, asked: list[str], facts: EachIdsFacts = ()) -> ScoreReply:
        model, cleaned = self._own_model(name), clean_request(asked)
        if not model.gives_scores:
            raise OpenError(f"The model {name} gives labels only. Use `classify`, or train with --learner boost.")
        ids = sorted(set(cleaned))
        given = await self._admit_own(caller, model, cleaned, facts)
        reply = await self.scoring.score(model, ids, given)
        scores = dict(zip(ids, reply.scores, strict=True))
        as_asked = [scores[record] for record in cleaned]
        return ScoreReply(classes=reply.classes, scores=as_asked, fills_gaps=model.keeps_unmatched)

    async def _admit_own(self, caller: Identity, model: Model, ids: list[str], facts: EachIdsFacts) -> Given:
        """Facts are read only once they are admitted, since a fault in them tells which attributes the model uses."""
        check_layer(self.party.grid, self.party.name, sorted(set(ids)))
        brought = by_id(ids, facts) if facts else {}
        self.admit(caller, model, len(set(ids)), with_facts=bool(brought))
        if not brought:
            return {}
        return await asyncio.to_thread(encode_facts, model, brought, self.party.config.named(model.table_name))

    def admit(self, caller: Identity, model: Model, ids: int, *, with_facts: bool = False) -> None:
        """Count a query about this many IDs against the caller's allowance and record it, or deny it."""
        try:
            if with_facts and not self.party.config.policy.classify.facts:
                raise Denied(
                    f"{self.party.name} does not let {caller} ask with facts in the request. "
                    "Its operator can set `policy.classify.facts`."
                )
            self._limits.admit(caller, ids)
        except Denied:
            self.party.audit.denials.add(str(caller), "classify", model.model)
            raise
        marks = {"with_facts": True} if with_facts else {}
        self.party.audit.record("classify", model.model, by=str(caller), ids=ids, **marks)

    def shared_model(self, asker: str, name: str, model_id: str) -> Model:
        """This party's part of the model that another party asks about."""
        model = self.party.models.load(name)
        if model.id != model_id:
            raise OpenError(f"{self.party.name}'s model {name} is from another session than {asker}'s. Train it again.")
        check_dealt_alike(self.party.grid, model)
        return model


def unpack(request: FactsRequest) -> tuple[list[str], EachIdsFacts]:
    if sum(one.ByteSize() for one in request.applicants) > MAX_IDS_BYTES:
        raise OpenError(f"One request takes up to {MAX_IDS_BYTES:,} bytes of IDs and facts. Send several.")
    return [one.id for one in request.applicants], [one.facts for one in request.applicants]


def clean_request(asked: list[str]) -> list[str]:
    if len(asked) > MAX_IDS or len("".join(asked).encode()) > MAX_IDS_BYTES:
        raise OpenError(f"One request takes up to {MAX_IDS:,} IDs, of {MAX_IDS_BYTES:,} bytes in all. Send several.")
    return [clean_id(text) for text in asked]
