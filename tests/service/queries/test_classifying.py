"""Algorithm 2 between real daemons: the commands, the client, and each party's policy."""

import json
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc

from partyd.client import Answer, Client, Denied, Unreachable
from partyd.grid.identity import Identity
from partyd.wire.channels import dial
from partyd.wire.requests import MAX_IDS
from tests.support.daemons import HEADER, LABELS, MARK, RECORDS, ROWS, TREE, Grid, read_csv
from tests.support.reference import predict


def client_of(grid, party, name="app"):
    tls = grid.issue(Identity("client", name, party))
    return Client(grid.file.address(party), party=party, ca=tls.ca, certificate=tls.certificate, key=tls.key)


def add_record(grid, record, row, parties=("p11", "p21")):
    for party in parties:
        grid.rewrite(
            party, "records.csv", lambda rows, p=party: [*rows, [record, *(row[:2] if p == "p11" else row[2:])]]
        )


def test_any_party_classifies_its_layer_in_the_order_asked(grid, model, tmp_path):
    for party in grid.parties:
        ids = grid.ids(int(party[2]))[::-1] + grid.ids(int(party[2]), ROWS)
        assert grid.classify(party, model, ids + ids[:2]) == {record: LABELS[record] for record in ids}
    (path := tmp_path / "ids.txt").write_bytes("\r\n".join(ids).encode("utf-16"))
    answers = json.loads(grid.ok(party, "classify", model, "--ids", path, "--json"))
    assert answers == [{"id": record, "label": LABELS[record], "missing_at": None, "withheld": False} for record in ids]


def test_appended_records_are_found_in_any_order_of_columns(grid, model):
    row = next(iter(RECORDS.values()))
    assert "has no record" in grid.fails("p11", "classify", model, "late")
    add_record(grid, "late", row)
    grid.rewrite("p11", "records.csv", lambda rows: [row[::-1] for row in rows])
    assert grid.classify("p11", model, ["late"]) == {"late": predict(TREE, HEADER, row)}


@pytest.mark.parametrize("field", range(4))
def test_an_unseen_value_gets_the_class_of_the_node_where_it_stops(grid, model, field):
    rows = {f"odd-{n}": [*row[:field], "unseen", *row[field + 1 :]] for n, row in enumerate(RECORDS.values())}
    for record, row in rows.items():
        add_record(grid, record, row)
    assert grid.classify("p11", model, list(rows)) == {key: predict(TREE, HEADER, row) for key, row in rows.items()}


def test_an_id_that_a_party_lacks_leaves_the_others_answered(grid, model):
    ids, root_owner = grid.ids(1), "p11" if TREE[0] in HEADER[:2] else "p21"
    grid.rewrite(root_owner, "records.csv", lambda rows: [row for row in rows if row[0] != ids[1]])
    result = grid.run("p11", "classify", model, *ids)
    assert result.exit_code == 1 and f"{root_owner} has no record for 1 ID(s), such as {ids[1]!r}" in result.stderr
    assert read_csv(result.stdout)[1:] == [[record, "" if record == ids[1] else LABELS[record]] for record in ids]


def test_a_faulty_records_file_names_its_party_and_no_more(grid, model):
    grid.rewrite("p21", "records.csv", lambda rows: [[*row, row[1]] for row in rows])
    message = grid.fails("p11", "classify", model, *grid.ids(1))
    assert "p21 cannot go on" in message and MARK not in message
    assert "records.csv, line 1: columns 2 and" in grid.log_tail("p21")


def test_labels_are_the_same_after_a_restart_with_the_coordinator_off(grid, model):
    grid.stop("coordinator")
    grid.restart(*grid.parties)
    assert grid.classify("p22", model, grid.ids(2)) == {record: LABELS[record] for record in grid.ids(2)}


def test_a_party_that_is_down_is_named(grid, model):
    grid.stop("p21")
    with client_of(grid, "p11") as client:
        with pytest.raises(Unreachable, match=r"p21 does not answer .* Start its daemon"):
            client.classify(model, grid.ids(1))
        grid.start("p21")
        assert all(answer.label for answer in client.classify(model, grid.ids(1)))


def test_the_client_serves_threads_and_long_lists(grid, model):
    with client_of(grid, "p12") as client, ThreadPoolExecutor(6) as pool:
        answers = list(pool.map(lambda record: client.classify(model, [record]), grid.ids(2)))
        assert answers == [[Answer(record, LABELS[record], None)] for record in grid.ids(2)]
        *unknown, last = client.classify(model, [*map(str, range(MAX_IDS)), grid.ids(2)[0]])
        assert last == answers[0][0] and {answer.label for answer in unknown} == {None}
        assert client.classify(model, []) == []


def test_evaluate_scores_the_labelled_records(grid, model):
    pairs = Counter((RECORDS[record][-1], LABELS[record]) for record in grid.ids(1))
    facts = grid.json("p21", "evaluate", model)
    assert {(a, b): n for a, row in facts["confusion"].items() for b, n in row.items() if n} == pairs
    assert facts["accuracy"] == sum(n for (a, b), n in pairs.items() if a == b) / 12
    assert facts["baseline"] == sum(n for (a, _), n in pairs.items() if a == TREE[1]) / 12

    yes, no = f"{HEADER[-1]}-yes", f"{HEADER[-1]}-no"
    grid.rewrite("p21", "records.csv", lambda rows: [rows[0], *([*row[:-1], yes.upper()] for row in rows[1:])])
    told = Counter(LABELS[record] for record in grid.ids(1))
    assert grid.json("p21", "evaluate", model)["classes"] == {
        yes: {"records": 12, "precision": 1, "recall": told[yes] / 12},
        no: {"records": 0, "precision": 0, "recall": None},
    }
    assert "majority baseline" in grid.ok("p21", "evaluate", model)
    assert "does not hold the label" in grid.fails("p11", "evaluate", model)


def test_each_party_enforces_its_own_limits_on_classifying(grid, model):
    limits = {"max_ids": 3, "ids_per_hour": 5, "requests_per_minute": 4, "clients": ["app"]}
    with grid.reconfigured(p21={"policy": {"classify": limits}}, p22={"policy": {"classify": {"askers": ["p22"]}}}):
        ids = grid.ids(1)
        assert "p21 allows p11 3 IDs in one request" in grid.fails("p11", "classify", model, *ids[:4])
        grid.classify("p11", model, ids[:3])
        assert "5 IDs an hour" in grid.fails("p11", "classify", model, *ids[:3])
        with client_of(grid, "p21") as client:
            for record in ids[:3]:
                assert client.classify(model, [record])[0].label == LABELS[record]
            assert client.classify(model, grid.ids(1, ROWS)[:1])[0].missing_at == "p21"  # a training row
            with pytest.raises(Denied, match="4 requests a minute"):
                client.classify(model, ids[:1])
        with client_of(grid, "p21", "other") as client, pytest.raises(Denied, match=r"policy\.classify\.clients"):
            client.classify(model, ids[:1])
        assert "p22 does not let p12 classify" in grid.fails("p12", "classify", model, grid.ids(2)[0])
        grid.classify("p22", model, grid.ids(2))
        assert grid.json("p22", "audit", model)["denied"] == {"p12: classify": 1}


def test_daemons_serve_the_standard_health_check(grid):
    for name in ("p11", "coordinator"):
        with dial(name, grid.file.address(name), grid.tls(name)) as channel:
            answer = health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest(), timeout=30)
        assert answer.status == health_pb2.HealthCheckResponse.SERVING


def test_awkward_ids_and_labels_stay_text(tmp_path):
    labels = {"=2+2": "=1+1", "007": "<script>", "7": 'a"];b', "-x": "two\nlines, \x1b[31m"}
    rows = {record: [f"v{n}", label] for n, (record, label) in enumerate(labels.items())}
    with Grid.split(tmp_path, 2, 1, header=["a", "class"], rows=rows, records=rows) as grid:
        model = grid.train()
        answers = json.loads(grid.ok("p11", "classify", model, "--json", "--", *labels))
        assert {answer["id"]: answer["label"] for answer in answers} == labels
        assert read_csv(grid.ok("p11", "classify", model, "--", *labels))[1:4] == [
            ["'=2+2", "'=1+1"],
            ["007", "<script>"],
            ["7", 'a"];b'],
        ]
        for words in (["show", model], ["evaluate", model]):
            assert "\x1b" not in grid.ok("p21", *words, color=True)


def test_labels_reach_the_asker_and_no_party_on_the_path(tmp_path):
    with Grid.split(tmp_path, 3, 1) as grid:
        model = grid.train()
        assert grid.classify("p11", model, list(RECORDS)) == {record: LABELS[record] for record in RECORDS}
        sent = {party: grid.json(party, "audit", model)["sent"] for party in grid.parties}
    assert ("p31", "routing") in {(one["to"], one["kind"]) for one in sent["p21"]}
    assert {one["to"] for one in sent["p31"] if one["kind"] == "delivery"} == {"p11"}
