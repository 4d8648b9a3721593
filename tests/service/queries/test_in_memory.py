"""A layer's queries in one process, on a tree whose paths go back and forth between two parties."""

import asyncio
import sys
from contextlib import nullcontext
from types import SimpleNamespace

import msgspec
import pytest

from partyd.base.errors import OpenError, PeerError, StorageError
from partyd.config import ClassifyPolicy, DataConfig, PartyConfig, Policy
from partyd.grid.daemon_config import TlsFiles
from partyd.grid.identity import Identity
from partyd.learners.id3.model import Node, View
from partyd.learners.store import ModelStore
from partyd.service.audit import AuditLog
from partyd.service.queries.classifying import Classifying
from partyd.service.queries.front import Queries
from partyd.table import Domain
from partyd.wire.metrics.recorder import Recorder
from partyd.wire.pb.peer_pb2 import Query, Routing, Visit
from tests.support.session import as_csv
from tests.support.world import make_grid

# A chain: a 0 leads to a leaf, and a 1 to the next test. p11 owns no node. Nodes 0, 2, 4 and 6 are the tests.
OWNERS = [2, 3, 2, 3]
BITS = {"a": "0000", "b": "1000", "c": "1100", "d": "1110", "e": "1111"}
LABELS = {"a": "leaf 1", "b": "leaf 3", "c": "leaf 5", "d": "leaf 7", "e": "leaf 8"}
QUERY = Query(id="q", model="m", model_id="id", size=1)


def view_of(column):
    nodes = []
    for depth, owner in enumerate(OWNERS):
        own = {"attribute": depth, "branches": [0, 1]} if owner == column else {}
        nodes += [Node(owner=owner, children=[2 * depth + 1, 2 * depth + 2], **own), Node(owner=3)]
    nodes.append(Node(owner=3))
    if column == 3:
        nodes = [msgspec.structs.replace(node, label=f"leaf {number}") for number, node in enumerate(nodes)]
    facts = {"model": "m", "id": "id", "trained": "", "options": {}, "roles": {}, "disclosures": [], "coalitions": []}
    place = {"party": f"p{column}1", "column": column, "layer": 1, "grid": [["p11", "p21", "p31"]]}
    return View(**facts, **place, domains=[Domain(f"t{n}", texts=["0", "1"]) for n in range(4)], nodes=nodes)


class Layer:
    def __init__(self, folder, **policies):
        self.folder, self.heard, self.queries, self.peers = folder, [], {}, {}
        grid = make_grid(3, 1)
        for column, name in enumerate(grid.names, 1):
            (home := folder / name).mkdir()
            self.write(name, "records.csv", BITS)
            self.write(name, "data.csv", {})
            data = DataConfig(file=home / "data.csv", id="id", records=home / "records.csv")
            policy, tls = (
                Policy(classify=policies.get(name, ClassifyPolicy())),
                TlsFiles(ca=home, certificate=home, key=home),
            )
            config = PartyConfig(version=1, grid=home, tls=tls, state=home, party=name, table=data, policy=policy)
            links = SimpleNamespace(vetted=lambda peer, me=name: self.channel(me, peer), calling=nullcontext)
            party = SimpleNamespace(name=name, config=config, grid=grid, seat=grid.seat(name), links=links)
            party.audit, party.models, party.metrics = AuditLog(home), ModelStore(home), Recorder()
            party.models.save(view_of(column))
            self.queries[name] = Queries(party)
            self.queries[name].labelling = self.peers[name] = Classifying(self.queries[name])

    def write(self, party, file, bits):
        rows = [["id", "t0", "t1", "t2", "t3"], *([record, *row] for record, row in bits.items())]
        (self.folder / party / file).write_bytes(as_csv(rows))

    async def channel(self, me, peer):
        def unary_unary(path, **_):
            async def call(message, timeout, large_reply=False):
                method, with_facts, _ = path.rpartition("/")[2].partition("WithFacts")
                marks = {"with_facts": True} if with_facts else {}
                if method == "Check":
                    return await self.queries[peer].check_for(me, message)
                reply = await getattr(self.peers[peer], method.lower())(me, message, **marks)
                self.heard += [(peer, me, message), (me, peer, reply)]
                return reply

            return call

        return SimpleNamespace(unary_unary=unary_unary, stream_unary=unary_unary)

    def classify(self, ids):
        answers = asyncio.run(self.queries["p11"].classify(Identity.of_daemon("p11"), "m", list(ids))).answers
        return [answer.label or answer.missing_at for answer in answers]

    def look_up(self, party, ids):
        queries = self.queries[party]
        return asyncio.run(queries.records.look_up(queries.party.models.load("m"), ids))


@pytest.fixture
def layer(tmp_path):
    return Layer(tmp_path)


def test_the_asker_hears_once_from_each_party(layer):
    layer.write("p21", "records.csv", BITS | {"y": "1000", "z": "1110"})
    assert layer.classify([*BITS, "x", "y", "z"]) == [*LABELS.values(), "p21", "p31", "p31"]
    senders = [
        sender for receiver, sender, message in layer.heard if receiver == "p11" and message and message.ByteSize()
    ]
    assert sorted(senders) == ["p21", "p31"]


def test_a_query_expires(layer, monkeypatch):
    for name, module in sys.modules.copy().items():
        if name.startswith("partyd.service.queries.") and hasattr(module, "QUERY_SECONDS"):
            monkeypatch.setattr(module, "QUERY_SECONDS", 0)

    async def late():
        await layer.peers["p31"].admit("p11", QUERY)
        await asyncio.sleep(0.01)
        await layer.peers["p31"].route("p11", Routing(query="q", visits=[Visit(node=1, ids=["a"])]))

    with pytest.raises(OpenError, match="timed out"):
        asyncio.run(late())


@pytest.mark.parametrize("again", [0, 4])
def test_an_id_comes_back_only_further_down_its_own_path(layer, again):
    async def twice():
        for party in ("p21", "p31"):
            await layer.peers[party].admit("p11", QUERY)
        for node in (0, again):
            await layer.peers["p21"].route("p11", Routing(query="q", visits=[Visit(node=node, ids=["a"])], hold=True))

    with pytest.raises(PeerError, match="been here already"):
        asyncio.run(twice())


def list_rows(layer, party, ids, model_id="id"):
    from partyd.model.trained_rows import TrainedRows

    TrainedRows.of(model_id, ids).save(layer.folder / party, "m")


def test_looking_up_gives_codes_for_usable_ids_only(layer):
    list_rows(layer, "p21", ["d", "gone"])
    layer.write("p21", "data.csv", {"c": "0000", "d": "0000", "x": "0000"})
    layer.write("p21", "records.csv", BITS | {"odd": "1070"})
    found = layer.look_up("p21", ["c", "x", "d", "gone", "odd", "a"])
    assert {key: codes.tolist() for key, codes in found.codes.items()} == {
        0: [1, -1, -1, -1, 1, 0],
        2: [0, -1, -1, -1, -1, 0],
    }
    assert found.lacking.tolist() == [False, True, False, False, False, False]
    assert found.withheld.tolist() == [False, False, True, True, False, False]
    assert found.usable.tolist() == [True, False, False, False, True, True]


def test_a_party_that_uses_no_attribute_needs_no_record(layer):
    list_rows(layer, "p11", ["d"])
    (layer.folder / "p11/records.csv").write_text("not a table")
    found = layer.look_up("p11", ["x", "d"])
    assert found.codes == {} and found.usable.tolist() == [True, False] and found.withheld.tolist() == [False, True]


def test_without_its_own_list_a_model_lacks_the_training_file(layer):
    list_rows(layer, "p21", ["a"], model_id="an earlier model of this name")
    layer.write("p21", "data.csv", {"b": "0000"})
    found = layer.look_up("p21", ["a", "b", "x"])
    assert found.lacking.tolist() == [False, True, True] and not found.withheld.any()


def test_a_damaged_list_stops_the_query(layer):
    list_rows(layer, "p21", ["a"])
    (layer.folder / "p21/trained-rows/m.json").write_text('{"version": 1, "id": "id", "digests": "AAAA"}')
    with pytest.raises(StorageError, match="damaged"):
        layer.look_up("p21", ["a"])
