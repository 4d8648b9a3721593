"""What every query goes through, whichever learner made the model: limits on size, its turn, and every policy."""

import math
import time
from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import asynccontextmanager
from dataclasses import dataclass
from typing import Any, Protocol

from partyd.base.errors import Denied, OpenError
from partyd.config import MARGIN_STEPS
from partyd.grid.identity import Identity
from partyd.model.model import Model
from partyd.service.limits.room import Job, Room
from partyd.service.lineage import check_model_belongs
from partyd.service.party import Party
from partyd.service.queries.admission import Admission, one_request
from partyd.service.queries.dealt import check_dealt_alike, check_layer
from partyd.service.queries.explaining import allowed_by_all, check_explains
from partyd.service.queries.facts import Given, GivenFacts, by_id
from partyd.service.queries.partners import Allowances, Lives, Partners
from partyd.service.queries.records import Records
from partyd.table import clean_id
from partyd.wire.pb.classify_pb2 import (
    Allowance,
    Answer,
    ClassifyReply,
    ExplainReply,
    ExplainRequest,
    Explanation,
    FactsRequest,
    Intent,
    Scored,
    ScoreReply,
)
from partyd.wire.requests import MAX_IDS, MAX_IDS_BYTES

EachIdsFacts = Sequence[Mapping[str, str]]  # in the order asked, or none at all

_QUERY_BYTES, _ID_BYTES = 64 << 10, 1 << 10


class _Outdated(Exception):
    """A party has refused a query that was sent unchecked, on what was known of its policy."""


@dataclass(repr=False)
class Asking:
    """A query that this party has admitted from its operator or client."""

    caller: Identity
    as_asked: list[str]
    ids: list[str]  # those that may leave this party. Sorted, so that no party sees the order in which they were asked
    given: Given
    step: float  # to which margins are rounded
    with_released: bool  # some party runs release 0.1 or 0.2
    opens: tuple[str, ...] = ()  # for an explanation: the kinds that every party allows


class Answering(Protocol):
    """One way to answer a query."""

    async def partners(self, model: Any) -> Lives:
        """The others who take part when this party asks."""

    def check_takes_part(self, model: Any, asker: str) -> None:
        """Deny another party's query if this one has no part in it."""

    def working_bytes(self, model: Any, size: int) -> int:
        """Beside the IDs and their answers."""

    async def classify(self, model: Any, asking: Asking) -> dict[str, Answer]:
        """This party asks its layer."""


class Scoring(Answering, Protocol):
    async def score(self, model: Any, asking: Asking) -> ScoreReply:
        """As `classify`, for a model that gives scores."""

    async def explain(self, model: Any, asking: Asking, toward: str) -> ExplainReply:
        """The same, for one that was trained with --explain."""

    def check_toward(self, model: Any, toward: str) -> None:
        """Refuse a class that this party knows the model to lack."""

    def explaining_bytes(self, model: Any, size: int) -> int:
        """As `working_bytes`."""


class Queries:
    # The daemon sets both, since each is built on this object.
    labelling: Answering  # for a model that gives labels only
    scoring: Scoring  # for one that gives scores

    def __init__(self, party: Party) -> None:
        self.party = party
        self.layer = party.grid.layer(party.seat.layer) if party.seat.layer else []
        self.admission = Admission(party)
        self.room = Room(party.name, party.config.memory_mb)
        self._partners = Partners(party.links)

    @property
    def records(self) -> Records:
        return self.admission.records

    def _answering(self, model: Model) -> Answering:
        return self.scoring if model.gives_scores else self.labelling

    def _own_model(self, name: str, wants_class: bool) -> Model:
        if not self.layer:
            raise OpenError(f"{self.party.name} is a helper, and has no records. Ask at a party.")
        models = self.party.models
        check_dealt_alike(self.party.grid, model := models.load_own(models.resolve(name), self.party.name))
        if not wants_class and not model.gives_scores:
            raise OpenError(f"The model {name} gives labels only. Use `classify`, or train with --learner boost.")
        return model

    async def classify(
        self, caller: Identity, name: str, asked: Sequence[str], facts: EachIdsFacts = (), seconds: float | None = None
    ) -> ClassifyReply:
        model = self._own_model(name, wants_class=True)
        if not asked:
            return ClassifyReply(fills_gaps=model.keeps_unmatched, model=model.model)
        async with self._asking(caller, model, asked, facts, seconds, wants_class=True) as asking:
            answers = await self._answering(model).classify(model, asking)
            notes = await self._notes(model, asking)
        withheld = Answer(missing_at=self.party.name, withheld=True)
        as_asked = [answers.get(record, withheld) for record in asking.as_asked]
        return ClassifyReply(answers=as_asked, fills_gaps=model.keeps_unmatched, model=model.model, notes=notes)

    async def score(
        self, caller: Identity, name: str, asked: Sequence[str], facts: EachIdsFacts = (), seconds: float | None = None
    ) -> ScoreReply:
        try:
            return await self._score(caller, name, asked, facts, seconds, recalls=True)
        except _Outdated:  # perhaps only for its step
            return await self._score(caller, name, asked, facts, seconds, recalls=False)

    async def _score(
        self,
        caller: Identity,
        name: str,
        asked: Sequence[str],
        facts: EachIdsFacts,
        seconds: float | None,
        recalls: bool,
    ) -> ScoreReply:
        model = self._own_model(name, wants_class=False)
        async with self._asking(caller, model, asked, facts, seconds, wants_class=False, recalls=recalls) as asking:
            reply = await self.scoring.score(model, asking)
            notes = await self._notes(model, asking)
        scores = dict(zip(asking.ids, reply.scores, strict=True))
        withheld = Scored(missing_at=self.party.name, withheld=True)
        as_asked = [scores.get(record, withheld) for record in asking.as_asked]
        return ScoreReply(
            classes=reply.classes, scores=as_asked, fills_gaps=model.keeps_unmatched, model=model.model, notes=notes
        )

    async def explain(
        self, caller: Identity, name: str, asked: Sequence[str], facts: EachIdsFacts, seconds: float | None, toward: str
    ) -> ExplainReply:
        model = self._own_model(name, wants_class=True)
        check_explains(model, len(asked))
        how = {"wants_class": False, "recalls": False, "explains": True}
        async with self._asking(caller, model, asked, facts, seconds, toward=toward, **how) as asking:
            reply = await self.scoring.explain(model, asking, toward)
            reply.notes.extend(await self._notes(model, asking))
        found = dict(zip(asking.ids, reply.explanations, strict=True))
        withheld = Explanation(missing_at=self.party.name, withheld=True)
        as_asked = ExplainReply(explanations=[found.get(record, withheld) for record in asking.as_asked])
        reply.ClearField("explanations")
        as_asked.MergeFrom(reply)
        as_asked.model, as_asked.fills_gaps = model.model, model.keeps_unmatched
        return as_asked

    async def _notes(self, model: Model, asking: Asking) -> list[str]:
        """A client may be allowed scores and not the stored records, so it hears only of its own facts."""
        notes = asking.given.notes if isinstance(asking.given, GivenFacts) else []
        stored = [record for record in asking.ids if record not in asking.given] if asking.caller.is_daemon else []
        return notes + await self.records.notes(model, stored)

    @asynccontextmanager
    async def _asking(
        self,
        caller: Identity,
        model: Model,
        asked: Sequence[str],
        facts: EachIdsFacts,
        seconds: float | None,
        *,
        wants_class: bool,
        recalls: bool = True,
        explains: bool = False,
        toward: str = "",
    ) -> AsyncIterator[Asking]:
        """Facts are read only once they are admitted, since a fault in them tells which attributes the model uses."""
        if len(asked) > MAX_IDS or len("".join(asked).encode()) > MAX_IDS_BYTES:
            raise OpenError(
                f"One request takes up to {MAX_IDS:,} IDs, of {MAX_IDS_BYTES:,} bytes in all. Send several."
            )
        admission, deadline = self.admission, math.inf if seconds is None else time.monotonic() + seconds
        kind = {"wants_class": wants_class, "explains": explains}
        # A stranger gets no place in the queue.
        await admission.check(caller, model, Intent(wants_class=wants_class, explains=explains))
        if toward:
            self.scoring.check_toward(model, toward)
        async with self.room.turn(self.job(model, len(asked), deadline, explains=explains)):
            cleaned = [clean_id(text) for text in asked]
            check_layer(self.party.grid, self.party.name, ids := sorted(set(cleaned)))
            brought = by_id(cleaned, facts) if facts else {}
            own = one_request(model, len(ids), with_facts=bool(brought), **kind)
            allowed = await admission.check(caller, model, own)
            leaving, used_up = await admission.may_leave(caller, model, ids)
            theirs = one_request(model, len(leaving), with_facts=bool(brought), **kind)
            lives = await self._answering(model).partners(model) if leaving or model.gives_scores else {}
            recalled = self._partners.recall(lives, theirs) if recalls else None
            allowances = await self._check_everywhere(model, lives, theirs) if recalled is None else recalled
            step = self._common_step(allowances, wants_class)
            opens = allowed_by_all({self.party.name: allowed, **allowances}) if explains else ()
            await admission.admit(caller, model, own, opens)
            admission.note_used_up(caller, model, used_up)
            given: Given = await self.records.given(model, brought) if brought else {}
            self._partners.spend(lives, len(leaving))
            try:
                yield Asking(caller, cleaned, leaving, given, step, None in allowances.values(), opens)
            except Exception as error:
                self._partners.forget(lives)
                if recalled and isinstance(error, Denied) and not wants_class:
                    raise _Outdated from None
                raise

    async def _check_everywhere(self, model: Model, lives: Lives, intent: Intent) -> Allowances:
        if not intent.with_facts:
            await self.records.look_up(model, [])
        return await self._partners.check(lives, intent)

    def _common_step(self, allowances: Allowances, wants_class: bool) -> float:
        steps = {party: left.margin_step for party, left in allowances.items() if left}
        steps[self.party.name] = self.party.config.policy.classify.margin_step
        if wants_class or (step := max(steps.values())) == MARGIN_STEPS[0]:
            return MARGIN_STEPS[0]
        if released := [party for party, left in allowances.items() if not left]:
            raise Denied(
                f"{max(steps, key=steps.__getitem__)} gives scores only at its `policy.classify.margin_step` of "
                f"{step:g}, and {released[0]} runs a release that cannot round to that. Upgrade it, or use `classify`."
            )
        return step

    async def check_own(self, caller: Identity, intent: Intent) -> Allowance:
        """For a caller that means to send several requests."""
        model = self._own_model(intent.model, intent.wants_class or intent.explains)
        if intent.explains:
            check_explains(model, intent.largest)
        intent.model, intent.model_id = model.model, model.id
        own = await self.admission.check(caller, model, intent)
        allowances = await self._check_everywhere(model, await self._answering(model).partners(model), intent)
        self._common_step(allowances, intent.wants_class)
        if intent.explains:
            allowed_by_all({self.party.name: own, **allowances})
        bounds = [left.max_ids for left in [own, *allowances.values()] if left and left.HasField("max_ids")]
        return Allowance(max_ids=min([*bounds, MAX_IDS]))

    async def check_for(self, asker: str, intent: Intent) -> Allowance:
        """For another party. A fault in the records shows now, before any party has counted the query."""
        model = self.shared_model(asker, intent.model, intent.model_id)
        self._answering(model).check_takes_part(model, asker)
        left = await self.admission.check(Identity.of_daemon(asker), model, intent)
        if intent.explains:
            check_explains(model)
        self.room.check_fits(self.job(model, intent.largest, explains=intent.explains))
        if asker in self.layer:
            await self.records.look_up(model, [])
        return left

    def job(self, model: Model, ids: int, deadline: float = math.inf, *, explains: bool = False) -> Job:
        working = self.scoring.explaining_bytes if explains else self._answering(model).working_bytes
        weight = _QUERY_BYTES + _ID_BYTES * ids + working(model, ids)
        return Job(model.model, ids, weight, deadline)

    def shared_model(self, asker: str, name: str, model_id: str, attempt: str = "") -> Model:
        """This party's part of the model that another party asks about."""
        model = self.party.models.load_own(name, self.party.name)
        if model.id != model_id:
            raise OpenError(f"{self.party.name}'s model {name} is from another session than {asker}'s. Train it again.")
        check_model_belongs(model, asker, attempt)
        check_dealt_alike(self.party.grid, model)
        return model


def unpack(request: FactsRequest | ExplainRequest) -> tuple[list[str], EachIdsFacts]:
    if sum(one.ByteSize() for one in request.applicants) > MAX_IDS_BYTES:
        raise OpenError(f"One request takes up to {MAX_IDS_BYTES:,} bytes of IDs and facts. Send several.")
    return [one.id for one in request.applicants], [one.facts for one in request.applicants]
