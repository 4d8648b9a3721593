"""What every query goes through, whichever learner made the model: limits on size, policy, and the audit log."""

from functools import cached_property
from typing import Any, Protocol

from partyd.base.errors import Denied, OpenError
from partyd.grid.identity import Identity
from partyd.model.model import Model
from partyd.service.party import Party
from partyd.service.queries.limits import ClassifyLimits
from partyd.service.queries.records import Records
from partyd.table import clean_id
from partyd.wire.pb.classify_pb2 import Answer, ScoreReply
from partyd.wire.requests import MAX_IDS, MAX_IDS_BYTES


class Answering(Protocol):
    """How one learner's models answer a query."""

    async def classify(self, model: Any, ids: list[str]) -> dict[str, Answer]:
        """This party asks its layer about these IDs, which are sorted and distinct."""


class Scoring(Answering, Protocol):
    async def score(self, model: Any, ids: list[str]) -> ScoreReply:
        """As `classify`, for a model that gives scores."""


class Queries:
    def __init__(self, party: Party) -> None:
        self.party = party
        self.layer = party.grid.layer(party.seat.layer) if party.seat.layer else []
        self.answering: dict[str, Answering] = {}  # by learner
        self.scoring: dict[str, Scoring] = {}  # for those that give scores
        self._limits = ClassifyLimits(party.name, party.config.policy.classify, party.config.state)

    @cached_property
    def records(self) -> Records:
        return Records(self.party.config)

    def _own_model(self, name: str) -> Model:
        if not self.layer:
            raise OpenError(f"{self.party.name} is a helper, and has no records. Ask at a party.")
        return self.party.models.load(name)

    async def classify(self, caller: Identity, name: str, asked: list[str]) -> list[Answer]:
        model, cleaned = self._own_model(name), clean_request(asked)
        # Sorted, so that no party sees the order in which they were asked.
        ids = sorted(set(cleaned))
        if not ids:
            return []
        self.admit(caller, model, len(ids))
        answers = await self.answering[model.learner].classify(model, ids)
        return [answers[record] for record in cleaned]

    async def score(self, caller: Identity, name: str, asked: list[str]) -> ScoreReply:
        model, cleaned = self._own_model(name), clean_request(asked)
        if model.learner not in self.scoring:
            raise OpenError(f"The model {name} gives labels only. Use `classify`, or train with --learner boost.")
        ids = sorted(set(cleaned))
        self.admit(caller, model, len(ids))
        reply = await self.scoring[model.learner].score(model, ids)
        by_id = dict(zip(ids, reply.scores, strict=True))
        return ScoreReply(classes=reply.classes, scores=[by_id[record] for record in cleaned])

    def admit(self, caller: Identity, model: Model, ids: int) -> None:
        """Count a query about this many IDs against the caller's allowance and record it, or deny it."""
        try:
            self._limits.admit(caller, ids)
        except Denied:
            self.party.audit.record("denied", model.model, by=str(caller), call="classify")
            raise
        self.party.audit.record("classify", model.model, by=str(caller), ids=ids)

    def shared_model(self, asker: str, name: str, model_id: str) -> Model:
        """This party's part of the model that another party asks about."""
        model = self.party.models.load(name)
        if model.id != model_id:
            raise OpenError(f"{self.party.name}'s model {name} is from another session than {asker}'s. Train it again.")
        return model


def clean_request(asked: list[str]) -> list[str]:
    if len(asked) > MAX_IDS or len("".join(asked).encode()) > MAX_IDS_BYTES:
        raise OpenError(f"One request takes up to {MAX_IDS:,} IDs, of {MAX_IDS_BYTES:,} bytes in all. Send several.")
    return [clean_id(text) for text in asked]
