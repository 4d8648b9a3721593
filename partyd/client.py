"""Classifying from a program. The names in `__all__` are the whole of gridid3's public Python interface.

with Client("bank.example:7001", party="bank", ca="ca.pem", certificate="app.pem", key="app.key") as client:
    for answer in client.classify("fraud", ["A11", "B12"]):
        print(answer.id, answer.label)
"""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from partyd.base.errors import Denied, GridError, Unreachable
from partyd.grid.daemon_config import TlsFiles
from partyd.wire.channels import calling, dial
from partyd.wire.pb.classify_pb2 import ClassifyRequest
from partyd.wire.pb.classify_pb2_grpc import ClassifierStub
from partyd.wire.requests import CLIENT_SECONDS, in_requests

__all__ = ["Answer", "Client", "Denied", "GridError", "Score", "Scores", "Unreachable"]


@dataclass(frozen=True)
class Answer:
    id: str
    label: str | None  # None if a party lacks the record, or withholds it
    missing_at: str | None  # that party
    withheld: bool = False  # it is a training row, and that party's `policy.classify.training_rows` is off


@dataclass(frozen=True)
class Score:
    id: str
    probabilities: dict[str, float] | None  # by class; None for a number, or if `missing_at` is set
    value: float | None  # if the label is a number
    missing_at: str | None  # a party that lacks the record, or withholds it
    withheld: bool = False  # as in `Answer`


class Scores(list[Score]):
    """A list of scores that also names the classes, in their order. There are none if the label is a number."""

    classes: tuple[str, ...] = ()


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

    def classify(self, model: str, ids: Iterable[str], *, timeout: float = CLIENT_SECONDS) -> list[Answer]:
        """One answer for each ID, in order. Many IDs go in several requests, each with `timeout` seconds.

        Raises `Denied` if a party's policy refuses, `Unreachable` if a party does not answer, and otherwise their
        base class `GridError`.
        """
        if isinstance(ids, str):
            raise TypeError("ids is a list of IDs; put a single one in brackets")
        answers = []
        for batch in in_requests(ids):
            with calling(self._party, self._address, self._tls):
                reply = self._stub.Classify(ClassifyRequest(model=model, ids=batch), timeout=timeout)
            for record, answer in zip(batch, reply.answers, strict=True):
                if answer.missing_at:
                    answers.append(Answer(record, None, answer.missing_at, answer.withheld))
                else:
                    answers.append(Answer(record, answer.label, None))
        return answers

    def score(self, model: str, ids: Iterable[str], *, timeout: float = CLIENT_SECONDS) -> Scores:
        """One score of a boosted model for each ID, in order. Requests and errors are as for `classify`."""
        if isinstance(ids, str):
            raise TypeError("ids is a list of IDs; put a single one in brackets")
        scores = Scores()
        for batch in in_requests(ids):
            with calling(self._party, self._address, self._tls):
                reply = self._stub.Score(ClassifyRequest(model=model, ids=batch), timeout=timeout)
            scores.classes = classes = tuple(reply.classes)
            for record, scored in zip(batch, reply.scores, strict=True):
                if scored.missing_at:
                    scores.append(Score(record, None, None, scored.missing_at, scored.withheld))
                elif classes:
                    scores.append(Score(record, dict(zip(classes, scored.values, strict=True)), None, None))
                else:
                    scores.append(Score(record, None, scored.values[0], None))
        return scores

    def close(self) -> None:
        self._channel.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
