"""Reaching a party's own daemon, as its operator."""

from collections.abc import Iterator
from contextlib import contextmanager

from partyd.client import Client
from partyd.config import PartyConfig
from partyd.wire.channels import own_daemon
from partyd.wire.pb.operator_pb2_grpc import OperatorStub


def own_client(config: PartyConfig) -> Client:
    address, tls = config.local_address(config.load_grid().address(config.party)), config.tls
    return Client(address, party=config.party, ca=tls.ca, certificate=tls.certificate, key=tls.key)


@contextmanager
def operator(config: PartyConfig, patience: float = 0) -> Iterator[OperatorStub]:
    with own_daemon(config, config.party, config.load_grid().address(config.party), patience) as channel:
        yield OperatorStub(channel)
