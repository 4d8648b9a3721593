"""Classifying from a program. Of all `partyd`, only the names in this `__all__` are public.

with Client("bank.example:7001", party="bank", ca="ca.pem", certificate="app.pem", key="app.key") as client:
    for answer in client.classify("fraud", ["A11", "B12"]):
        print(answer.id, answer.label)
"""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import grpc

from partyd.base.errors import Denied, GridError, Unreachable
from partyd.grid.daemon_config import TlsFiles
from partyd.table.cells.typed import cell_text
from partyd.table.share import layer_of
from partyd.wire.channels import calling, dial
from partyd.wire.pb.classify_pb2 import Applicant, ClassifyRequest, ExplainRequest, FactsRequest, Intent
from partyd.wire.pb.classify_pb2_grpc import ClassifierStub
from partyd.wire.requests import CLIENT_SECONDS, MAX_IDS, in_requests, intent_of

__all__ = [
    "Answer",
    "Answers",
    "Client",
    "Denied",
    "Explanation",
    "Explanations",
    "GridError",
    "Reason",
    "Score",
    "Scores",
    "Unreachable",
    "layer_of",
]

_Facts = Mapping[str, Mapping[str, object]]  # by ID, and by attribute's name


@dataclass(frozen=True)
class Answer:
    id: str
    label: str | None  # None if a party lacks the record, or withholds it
    missing_at: str | None  # that party
    withheld: bool = False  # by that party's policy: it is a training row, or was asked about too often
    filled_at: tuple[str, ...] = ()  # under --keep-unmatched: the parties that lack the record, and answered with gaps


class Answers(list[Answer]):
    model: str = ""  # that gave them all: its name, and never an alias
    fills_gaps: bool = False  # the model was trained with --keep-unmatched
    notes: tuple[str, ...] = ()  # on facts that were unreadable or new; for the operator, on stored records too


@dataclass(frozen=True)
class Score:
    id: str
    probabilities: dict[str, float] | None  # by class; None for a number, or if `missing_at` is set
    value: float | None  # if the label is a number
    missing_at: str | None  # a party that lacks the record, or withholds it
    withheld: bool = False  # as in `Answer`
    filled_at: tuple[str, ...] = ()  # the same


class Scores(list[Score]):
    """A list of scores that also names the classes, in their order. There are none if the label is a number."""

    model: str = ""  # as in `Answers`
    classes: tuple[str, ...] = ()
    fills_gaps: bool = False  # as in `Answers`
    notes: tuple[str, ...] = ()  # the same


@dataclass(frozen=True)
class Reason:
    column: int  # of the grid
    reason: str  # in that party's words


@dataclass(frozen=True)
class Explanation:
    """What some party's policy does not allow is None, and so is all of it if `missing_at` is set."""

    id: str
    base: float | None = None  # the mean margin of the training rows
    contributions: dict[str, float] | None = None  # by this party's attribute
    columns: dict[str, float] | None = None  # the total of each other column of the grid, by its number
    reasons: tuple[Reason, ...] | None = None  # up to four, the greatest first
    missing_at: str | None = None  # as in `Score`
    withheld: bool = False  # the same
    filled_at: tuple[str, ...] = ()  # the same


class Explanations(list[Explanation]):
    model: str = ""  # as in `Answers`
    opened: tuple[str, ...] = ()  # of `reasons` and `contributions`
    toward: str | None = None  # the class that amounts above zero speak for
    attributes: tuple[str, ...] = ()  # the keys of each one's `contributions`
    columns: tuple[str, ...] = ()  # and of its `columns`
    fills_gaps: bool = False  # as in `Answers`
    notes: tuple[str, ...] = ()  # the same


def _applicants(ids: Iterable[str], facts: _Facts) -> dict[str, Applicant]:
    texts: dict[str, dict[str, str]] = {record: {} for record in ids}
    for record, values in facts.items():
        if not isinstance(values, Mapping):
            raise TypeError("facts is by ID, and then by attribute: {id: {name: value}}")
        if record not in texts:
            raise ValueError(f"facts has the ID {record!r}, which is not among the ids")
        texts[record] = {name: cell_text(value) for name, value in values.items()}
    return {record: Applicant(id=record, facts=values) for record, values in texts.items()}


class Client:
    """A connection to one party's daemon. Threads may share it."""

    def __init__(
        self,
        address: str,
        *,
        party: str,
        ca: str | os.PathLike[str],
        certificate: str | os.PathLike[str],
        key: str | os.PathLike[str],
    ) -> None:
        self._party = party
        self._address = address
        self._tls = TlsFiles(ca=Path(ca), certificate=Path(certificate), key=Path(key))
        self._channel = dial(party, address, self._tls)
        self._stub = ClassifierStub(self._channel)

    def classify(
        self, model: str, ids: Iterable[str], *, facts: _Facts | None = None, timeout: float = CLIENT_SECONDS
    ) -> Answers:
        """One answer for each ID, in order. Many IDs go in several requests, each with `timeout` seconds.
        If some party's limits would stop them midway, none is sent.

        `facts` gives this party's own attributes for some of the IDs, in place of its stored records.

        Raises `Denied` if a party's policy refuses, `Unreachable` if a party does not answer or is busy, and
        otherwise their base class `GridError`.
        """
        answers = Answers()
        for batch, reply in self._ask("Classify", model, ids, facts, timeout):
            answers.model, answers.fills_gaps = reply.model or model, reply.fills_gaps
            answers.notes = tuple(dict.fromkeys([*answers.notes, *reply.notes]))
            for record, answer in zip(batch, reply.answers, strict=True):
                if answer.missing_at:
                    answers.append(Answer(record, None, answer.missing_at, answer.withheld))
                else:
                    answers.append(Answer(record, answer.label, None, filled_at=tuple(answer.filled_at)))
        return answers

    def score(
        self, model: str, ids: Iterable[str], *, facts: _Facts | None = None, timeout: float = CLIENT_SECONDS
    ) -> Scores:
        """One score of a boosted model for each ID, in order. Facts, requests and errors are as for `classify`."""
        scores = Scores()
        for batch, reply in self._ask("Score", model, ids, facts, timeout):
            scores.classes = classes = tuple(reply.classes)
            scores.model, scores.fills_gaps = reply.model or model, reply.fills_gaps
            scores.notes = tuple(dict.fromkeys([*scores.notes, *reply.notes]))
            for record, scored in zip(batch, reply.scores, strict=True):
                filled_at = tuple(scored.filled_at)
                if scored.missing_at:
                    scores.append(Score(record, None, None, scored.missing_at, scored.withheld))
                elif classes:
                    probabilities = dict(zip(classes, scored.values, strict=True))
                    scores.append(Score(record, probabilities, None, None, filled_at=filled_at))
                else:
                    scores.append(Score(record, None, scored.values[0], None, filled_at=filled_at))
        return scores

    def explain(
        self,
        model: str,
        ids: Iterable[str],
        *,
        facts: _Facts | None = None,
        toward: str | None = None,
        timeout: float = CLIENT_SECONDS,
    ) -> Explanations:
        """Why each ID has its score, for a model that was trained with --explain. The rest is as for `classify`.

        Of two classes, amounts above zero and reasons speak for the later one, or for `toward`.
        """
        found = Explanations()
        for batch, reply in self._ask("Explain", model, ids, facts, timeout, toward):
            if found and found.opened != tuple(reply.opened):
                raise Denied("Some party's `policy.classify.answers` changed between two requests. Ask again.")
            found.model, found.fills_gaps, found.toward = reply.model, reply.fills_gaps, reply.toward or None
            found.opened, found.attributes = tuple(reply.opened), tuple(reply.attributes)
            found.columns, found.notes = (
                tuple(map(str, reply.columns)),
                tuple(dict.fromkeys([*found.notes, *reply.notes])),
            )
            reasons = [Reason(one.column, one.text) for one in reply.reasons]
            for record, one in zip(batch, reply.explanations, strict=True):
                told: dict[str, Any] = {"filled_at": tuple(one.filled_at)}
                if one.missing_at:
                    told = {"missing_at": one.missing_at, "withheld": one.withheld}
                if "contributions" in found.opened and not one.missing_at:
                    told["contributions"] = dict(zip(found.attributes, one.contributions, strict=True))
                    told |= {"base": one.base, "columns": dict(zip(found.columns, one.columns, strict=True))}
                if "reasons" in found.opened and not one.missing_at:
                    told["reasons"] = tuple(reasons[place] for place in one.reasons)
                found.append(Explanation(record, **told))
        return found

    def _ask(
        self,
        method: str,
        model: str,
        ids: Iterable[str],
        facts: _Facts | None,
        timeout: float,
        toward: str | None = None,
    ) -> Iterator[tuple[list[str], Any]]:
        if isinstance(ids, str):
            raise TypeError("ids is a list of IDs; put a single one in brackets")
        ids, explains = list(ids), method == "Explain"
        batches, applicants = list(in_requests(ids)), {}
        if facts or explains:
            applicants = _applicants(ids, facts or {})
            batches = list(in_requests(ids, lambda record: applicants[record].ByteSize()))
        if len(batches) > 1:
            intent = intent_of(model, batches, wants_class=method == "Classify", with_facts=bool(facts))
            intent.explains = explains
            self._check(intent, timeout)
        for batch in batches:
            with calling(self._party, self._address, self._tls):
                if explains:
                    asked = [applicants[record] for record in batch]
                    reply = self._stub.Explain(
                        ExplainRequest(model=model, applicants=asked, toward=toward or ""), timeout=timeout
                    )
                elif facts:
                    request = FactsRequest(model=model, applicants=[applicants[record] for record in batch])
                    reply = getattr(self._stub, f"{method}WithFacts")(request, timeout=timeout)
                else:
                    reply = getattr(self._stub, method)(ClassifyRequest(model=model, ids=batch), timeout=timeout)
            model = reply.model or model  # so that moving an alias does not split the IDs between two models
            yield batch, reply

    def _check(self, intent: Intent, timeout: float) -> int:
        """The most IDs that all parties take in one request. Release 0.2 cannot tell, and checks nothing."""
        with calling(self._party, self._address, self._tls):
            try:
                return int(self._stub.Check(intent, timeout=timeout).max_ids)
            except grpc.RpcError as error:
                if error.code() != grpc.StatusCode.UNIMPLEMENTED:
                    raise
        return MAX_IDS

    def close(self) -> None:
        self._channel.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
