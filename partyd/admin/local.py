"""Reaching a party's own daemon, as its operator."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from partyd.client import Answers, Client, Scores
from partyd.config import PartyConfig
from partyd.wire.channels import own_daemon
from partyd.wire.pb.operator_pb2_grpc import OperatorStub
from partyd.wire.requests import QUERY_SECONDS


class _PatientClient(Client):
    """A command waits as long as the parties do."""

    def classify(self, model: str, ids: Iterable[str], *, timeout: float = QUERY_SECONDS, **rest: Any) -> Answers:
        return super().classify(model, ids, timeout=timeout, **rest)

    def score(self, model: str, ids: Iterable[str], *, timeout: float = QUERY_SECONDS, **rest: Any) -> Scores:
        return super().score(model, ids, timeout=timeout, **rest)


def own_client(config: PartyConfig) -> Client:
    address, tls = config.local_address(config.load_grid().address(config.party)), config.tls
    return _PatientClient(address, party=config.party, ca=tls.ca, certificate=tls.certificate, key=tls.key)


@contextmanager
def operator(config: PartyConfig, patience: float = 0) -> Iterator[OperatorStub]:
    with own_daemon(config, config.party, config.load_grid().address(config.party), patience) as channel:
        yield OperatorStub(channel)
