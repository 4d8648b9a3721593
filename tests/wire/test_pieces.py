"""Large requests in pieces: the gate's rules and limits hold for them, and a daemon that lacks them still answers."""

import asyncio
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest

from partyd.wire.channels import dial, dial_async
from partyd.wire.pb.classify_pb2 import Answer, ClassifyReply, ClassifyRequest
from partyd.wire.pb.classify_pb2_grpc import ClassifierServicer, ClassifierStub, add_ClassifierServicer_to_server
from partyd.wire.pb.peer_pb2 import Fragment

LARGE = ClassifyRequest(model="none", ids=[f"{number:020}" for number in range(10_000)])


def blocking(grid, caller, address, request):
    with dial("p11", address, grid.tls(caller)) as channel:
        return ClassifierStub(channel).Classify(request, timeout=30)


def awaited(grid, caller, address, request):
    async def ask():
        channel = dial_async("p11", address, grid.tls(caller).read())
        try:
            return await ClassifierStub(channel).Classify(request, timeout=30)
        finally:
            await channel.close(None)

    return asyncio.run(ask())


@pytest.mark.parametrize("ask", [blocking, awaited])
@pytest.mark.parametrize(
    ("caller", "request_", "cause"),
    [
        ("p21", LARGE, "denied /gridid3.v1.Classifier/Classify to"),
        ("p11", LARGE, "no model named 'none'"),
        ("p11", ClassifyRequest(ids=["x" * (9 << 20)]), "over 4 MiB"),
    ],
    ids=["denied", "unknown-model", "oversized"],
)
def test_a_refusal_reaches_the_caller(grid, ask, caller, request_, cause):
    with pytest.raises(grpc.RpcError) as caught:
        ask(grid, caller, grid.file.address("p11"), request_)
    assert cause in caught.value.details()


@pytest.mark.parametrize("sent", [[], [Fragment(data=b"\x0a")], [Fragment(data=b"\xff", last=True)], [b"\xff"]])
def test_spoilt_pieces_are_refused(grid, sent):
    with dial("p11", grid.file.address("p11"), grid.tls("p11")) as channel, pytest.raises(grpc.RpcError) as caught:
        data = [one if isinstance(one, bytes) else one.SerializeToString() for one in sent]
        list(channel.stream_stream("/gridid3.v1.Classifier/ClassifyInPieces")(iter(data), timeout=30))
    assert "truncated or malformed" in caught.value.details()


class Echo(ClassifierServicer):
    def Classify(self, request, context):
        return ClassifyReply(answers=[Answer(label=record) for record in request.ids])


@pytest.mark.parametrize("ask", [blocking, awaited])
def test_a_daemon_without_pieces_gets_the_plain_call(grid, ask):
    (ca, certificate, key), server = grid.tls("p11").read(), grpc.server(ThreadPoolExecutor(1))
    add_ClassifierServicer_to_server(Echo(), server)
    port = server.add_secure_port("127.0.0.1:0", grpc.ssl_server_credentials([(key, certificate)], ca, True))
    server.start()
    try:
        assert [answer.label for answer in ask(grid, "p11", f"127.0.0.1:{port}", LARGE).answers] == LARGE.ids
    finally:
        server.stop(0).wait()
