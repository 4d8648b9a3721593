"""What an asker can learn by choosing its records and questions, between real daemons."""

import json
from collections import Counter

import grpc
import pytest

from partyd.learners.store import ModelStore
from partyd.wire.channels import dial
from partyd.wire.pb.peer_pb2 import Query, Routing, Visit
from partyd.wire.pb.peer_pb2_grpc import PeerStub
from tests.service.queries.layer import LABELS, LONG, RECORDS, ROWS, SHORT, policy, running_layer
from tests.support.daemons import new_name, read_csv
from tests.support.stored import as_released

GUESSES = ["only-p21", "only-p41", "nobody"]


@pytest.fixture(scope="module")
def shared_layer(tmp_path_factory):
    with running_layer(tmp_path_factory.mktemp("layer")) as grid:
        yield grid


@pytest.fixture
def grid(shared_layer):
    with shared_layer.borrowed():
        yield shared_layer


@pytest.fixture(scope="module")
def model(shared_layer):
    name = shared_layer.train()
    nodes = ModelStore(shared_layer.state("p11")).load(name).nodes
    assert [node.owner for node in nodes if node.children] == [1, 2]
    return name


@pytest.fixture(scope="module")
def unlisted_model(shared_layer):
    """As the first release stored it: without a list of its rows."""
    name = shared_layer.train()
    for path in shared_layer.folder.glob(f"*/state/trained-rows/{name}.json"):
        path.unlink()
        as_released(path.parents[1] / "models" / path.name, without=("export_keys", "attempt", "rows_digest"))
    return name


def ask(grid, party, model, ids):
    """Each ID's label, or why it has none."""
    answers = json.loads(grid.run(party, "classify", model, "--json", *ids).stdout)
    return [one["label"] or ("withheld" if one.get("withheld") else "lacking", one["missing_at"]) for one in answers]


def add_records(grid, party, rows):
    grid.rewrite(party, "records.csv", lambda old: [*old, *rows])


def list_training_rows_as_records(grid):
    for party in grid.parties:
        add_records(grid, party, read_csv((grid.folder / party / "data.csv").read_text())[1:])


@pytest.mark.parametrize("which", ["model", "unlisted_model"])
@pytest.mark.parametrize("value", ["unseen", "x"])
def test_guessed_ids_tell_nothing_of_the_class_partys_training_file(grid, which, value, request):
    add_records(grid, "p11", [[guess, value] for guess in GUESSES])
    assert ask(grid, "p11", request.getfixturevalue(which), GUESSES) == ["yes"] * 3


def test_guessed_ids_tell_nothing_of_a_training_file_further_down(grid, model):
    add_records(grid, "p11", [[guess, "y"] for guess in GUESSES])
    assert ask(grid, "p11", model, GUESSES) == [("lacking", "p21")] * 3
    add_records(grid, "p21", [[guess, "v"] for guess in GUESSES])
    add_records(grid, "p41", [[guess, "same", ""] for guess in GUESSES[:2]])
    assert ask(grid, "p11", model, GUESSES) == ["maybe"] * 3


def test_a_class_party_without_records_labels(grid, model):
    one_leaf = grid.train("--max-depth", "0")
    assert ask(grid, "p11", one_leaf, ["r2", "nobody"]) == ["yes", ("lacking", "p41")]
    (grid.folder / "p41/records.csv").unlink()
    assert ask(grid, "p31", model, RECORDS) == [LABELS[record] for record in RECORDS]
    assert ask(grid, "p11", one_leaf, ["r2", "nobody"]) == ["yes", "yes"]


@pytest.mark.parametrize("which", ["model", "unlisted_model"])
def test_every_asker_withholds_training_rows_that_the_records_list(grid, which, request):
    model = request.getfixturevalue(which)
    list_training_rows_as_records(grid)
    for party in grid.parties:
        assert ask(grid, party, model, [*ROWS, "r2"]) == [("withheld", party)] * len(ROWS) + ["no"]


def test_the_message_names_the_setting(grid, model):
    list_training_rows_as_records(grid)
    message = grid.fails("p11", "classify", model, "t0", "nobody")
    assert "p11 withholds 1 training row(s), such as 't0'" in message and "policy.classify.training_rows" in message
    assert "p11 has no record for 1 ID(s), such as 'nobody'" in message


def test_a_party_withholds_what_those_before_it_allow(grid, model, unlisted_model):
    list_training_rows_as_records(grid)
    allowing = policy(training_rows=True)
    with grid.reconfigured(p31=allowing):
        assert ask(grid, "p31", unlisted_model, ["t0", "t2"]) == [("lacking", "p11")] * 2
        assert ask(grid, "p31", model, ["t0", "t2"]) == [("withheld", "p11")] * 2
        with grid.reconfigured(p11=allowing):
            assert ask(grid, "p31", unlisted_model, ["t0", "t2"]) == [("lacking", "p41"), ("lacking", "p21")]
            assert ask(grid, "p31", model, ["t0", "t2"]) == [("withheld", "p41"), ("withheld", "p21")]


def test_training_rows_stay_withheld_when_the_tables_are_replaced(grid, model):
    list_training_rows_as_records(grid)
    for party in grid.parties:
        grid.rewrite(party, "data.csv", lambda rows: rows[:1])
    assert ask(grid, "p11", model, ROWS) == [("withheld", "p11")] * len(ROWS)


def test_the_list_of_rows_goes_with_its_model(grid):
    name = grid.train("--max-depth", "0")
    assert list(grid.state("p11").glob(f"trained-rows/{name}.*"))
    grid.ok("p11", "delete", name, "--yes")
    assert not list(grid.state("p11").rglob(f"{name}.*"))


def deliveries(grid, model):
    """How many messages with answers each party has sent, and their bytes."""
    totals = Counter()
    for party in grid.parties:
        for sent in grid.json(party, "audit", model)["sent"]:
            if sent["kind"] == "delivery":
                totals.update({(party, "messages"): sent["messages"], (party, "bytes"): sent["bytes"]})
    return totals


@pytest.mark.parametrize("asker", ["p11", "p21", "p31"])
def test_the_labels_of_paths_of_any_length_come_in_one_message(grid, model, asker):
    before = deliveries(grid, model)
    assert ask(grid, asker, model, RECORDS) == [LABELS[record] for record in RECORDS]
    assert (deliveries(grid, model) - before)["p41", "messages"] == 1


def test_the_size_of_the_answers_tells_no_path(grid, model):
    """All get `yes`: at the root, at a leaf under it, or both."""
    add_records(grid, "p11", [["s0", "unseen"], ["s1", "unseen"]])
    sizes = []
    for ids in (["s0", "s1"], ["s0", SHORT[0]], SHORT[:2]):
        before = deliveries(grid, model)
        assert ask(grid, "p31", model, ids) == ["yes", "yes"]
        sizes.append(deliveries(grid, model) - before)
    assert sizes[0] == sizes[1] == sizes[2]


def test_a_faulty_file_fails_a_query_wherever_its_paths_go(grid, model):
    grid.rewrite("p21", "records.csv", lambda rows: [[*row, row[1]] for row in rows])
    short, long = (grid.fails("p31", "classify", model, ids[0]) for ids in (SHORT, LONG))
    assert short == long and "p21 cannot go on" in short


def labels_got(peer, routings):
    got = 0
    for routing in routings:
        try:
            got += sum(len(group.ids) for group in peer.Route(routing, timeout=30).labelled)
        except grpc.RpcError as error:
            assert "p31 routed records" in error.details()
    return got


def test_a_query_answers_no_more_than_the_log_counts(grid, model):
    view = ModelStore(grid.state("p41")).load(model)
    leaves = [number for number, node in enumerate(view.nodes) if not node.children]
    other_ids = [Visit(node=leaves[0], ids=[record]) for record in RECORDS]
    other_leaves = [Visit(node=leaf, ids=["r0"]) for leaf in leaves]
    with dial("p41", grid.file.address("p41"), grid.tls("p31")) as channel:
        peer = PeerStub(channel)
        for visits in (other_ids, other_leaves):
            before = grid.json("p41", "audit", model)["classify"].get("p31", {"ids": 0})["ids"]
            peer.Admit(query := Query(id=new_name(), model=model, model_id=view.id, size=1), timeout=30)
            got = labels_got(peer, [Routing(query=query.id, visits=[visit]) for visit in visits])
            assert got == grid.json("p41", "audit", model)["classify"]["p31"]["ids"] - before == 1


def test_a_query_cannot_be_taken_over_or_collected_early(grid, model):
    query = Query(id=new_name(), model=model, model_id=ModelStore(grid.state("p41")).load(model).id, size=1)
    with (
        dial("p41", grid.file.address("p41"), grid.tls("p31")) as askers,
        dial("p41", grid.file.address("p41"), grid.tls("p21")) as others,
    ):
        PeerStub(askers).Admit(query, timeout=30)
        with pytest.raises(grpc.RpcError, match="p21 announced a query that is another party"):
            PeerStub(others).Admit(query, timeout=30)
        with pytest.raises(grpc.RpcError, match="p31 collected the answers"):
            PeerStub(askers).Route(Routing(query=query.id, collect=True), timeout=30)
