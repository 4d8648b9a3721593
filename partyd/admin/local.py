"""Reaching a party's own daemon, as its operator."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from partyd.client import Answers, Client, Explanations, Scores
from partyd.config import PartyConfig
from partyd.wire.channels import own_daemon
from partyd.wire.pb.classify_pb2 import Applicant
from partyd.wire.pb.operator_pb2_grpc import OperatorStub
from partyd.wire.requests import QUERY_SECONDS, in_requests, intent_of


class _PatientClient(Client):
    """A command waits as long as the parties do."""

    def classify(self, model: str, ids: Iterable[str], *, timeout: float = QUERY_SECONDS, **rest: Any) -> Answers:
        return super().classify(model, ids, timeout=timeout, **rest)

    def score(self, model: str, ids: Iterable[str], *, timeout: float = QUERY_SECONDS, **rest: Any) -> Scores:
        return super().score(model, ids, timeout=timeout, **rest)

    def explain(self, model: str, ids: Iterable[str], *, timeout: float = QUERY_SECONDS, **rest: Any) -> Explanations:
        return super().explain(model, ids, timeout=timeout, **rest)

    def in_batches(
        self, model: str, ids: list[str], *, wants_class: bool, facts: Mapping[str, dict[str, str]] | None = None
    ) -> list[list[str]]:
        """Requests of a size that every party takes."""
        most = max(1, self._check(intent_of(model, [], wants_class=wants_class, with_facts=bool(facts)), QUERY_SECONDS))
        size_of = (lambda record: Applicant(id=record, facts=facts[record]).ByteSize()) if facts else None
        return [some for start in range(0, len(ids), most) for some in in_requests(ids[start : start + most], size_of)]

    def check_all(self, model: str, batches: list[list[str]], *, wants_class: bool, with_facts: bool) -> None:
        """Raise if some party would refuse any of these requests."""
        self._check(intent_of(model, batches, wants_class=wants_class, with_facts=with_facts), QUERY_SECONDS)


def own_client(config: PartyConfig) -> _PatientClient:
    address, tls = config.local_address(config.load_grid().address(config.party)), config.tls
    return _PatientClient(address, party=config.party, ca=tls.ca, certificate=tls.certificate, key=tls.key)


@contextmanager
def operator(config: PartyConfig, patience: float = 0) -> Iterator[OperatorStub]:
    with own_daemon(config, config.party, config.load_grid().address(config.party), patience) as channel:
        yield OperatorStub(channel)
