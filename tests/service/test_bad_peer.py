"""A peer that sends what no sound release would."""

import grpc
import pytest

from partyd.learners.store import ModelStore
from partyd.wire.channels import dial
from partyd.wire.pb.peer_pb2 import Delivery, Labelled, Query, Routing, Visit
from partyd.wire.pb.peer_pb2_grpc import PeerStub
from tests.support.daemons import TREE, new_name


@pytest.mark.parametrize("kind", ["truncated", "garbage", "unfinished", "short", "long", "oversized"])
def test_a_spoilt_message_fails_the_session_and_names_the_peer(grid, kind):
    grid.order("p21", f"send {kind}")
    error = grid.fails("coordinator", "train", name := new_name(), "--lost-timeout", "60").splitlines()[-1]
    assert "p21" in error and "Gave up" not in error and "same" in error
    assert "reports: p21 " in error or error.startswith("Error: p21 reports: A message")
    assert all(process.poll() is None for process in grid.processes.values())
    grid.order("p21")
    grid.ok("coordinator", "train", name)
    assert grid.tree(name) == TREE


def test_an_oversized_message_fails_the_session_even_if_its_sender_says_nothing(grid):
    grid.order("p21", "send oversized quietly")
    error = grid.fails("coordinator", "train", new_name(), "--lost-timeout", "120").splitlines()[-1]
    assert "p21 keeps breaking off its stream" in error and "oversized" in error


def refusal(call, message):
    with pytest.raises(grpc.RpcError) as caught:
        call(message, timeout=30)
    return caught.value.details()


def test_a_peer_cannot_classify_out_of_turn(grid, model):
    model_id = ModelStore(grid.state("p21")).load(model).id
    query = Query(id="q", model=model, model_id=model_id, size=1)
    with dial("p21", grid.file.address("p21"), grid.tls("p11")) as channel:
        peer = PeerStub(channel)
        assert "p11 sent a truncated" in refusal(channel.unary_unary("/gridid3.v1.Peer/Route"), b"\xff")
        assert "does not know this query" in refusal(peer.Route, Routing(query="q"))
        assert "another session" in refusal(peer.Admit, Query(id="q", model=model, model_id="other"))
        assert "cannot name" in refusal(peer.Admit, Query(id="q", model="../sessions/x"))
        peer.Admit(query, timeout=30)
        for visit in [Visit(node=10**6, ids=["1"]), Visit(node=0, ids=["1", "2"], stops=True)]:
            assert "p11 routed records" in refusal(peer.Route, Routing(query="q", visits=[visit]))
        assert "class column only" in refusal(peer.Deliver, Delivery(labelled=[Labelled(label="x")]))
    with dial("p21", grid.file.address("p21"), grid.tls("p12")) as channel:
        assert "own layer" in refusal(PeerStub(channel).Admit, query)
