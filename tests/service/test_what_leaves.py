"""What real daemons send and store, in sessions whose names, values, IDs and labels are all marked."""

import json
import re
import stat

import pytest

from partyd.wire.pb.session_pb2 import Outcome
from tests.support.daemons import HEADER, MARK, TREE, new_name

OWN_NAMES = {"1": set(HEADER[:2]), "2": set(HEADER[2:4])}


def marks(data):
    return set(re.findall(MARK + r"[\w-]*", data.decode("ascii", errors="replace"), re.ASCII))


def record(grid):
    for party in grid.parties:
        for path in (grid.folder / party).glob("to-*"):
            path.unlink()
        grid.order(party, "record")


def received(grid, member):
    return b"".join(path.read_bytes() for path in grid.folder.glob(f"*/to-{member}"))


@pytest.mark.parametrize("protocol", ["horizontal-merge", "vertical-merge", "sealed"])
def test_the_coordinator_receives_no_text_and_a_party_only_its_columns_names(grid, protocol):
    record(grid)
    assert grid.tree(grid.train("--protocol", protocol)) == TREE
    told = received(grid, "coordinator")
    assert Outcome(owner=1, branches=3).SerializeToString() in told
    assert not marks(told)
    for party in grid.parties:
        assert marks(received(grid, party)) == OWN_NAMES[party[1]]


def test_a_fault_reaches_the_coordinator_without_the_data_behind_it(grid):
    record(grid)
    grid.rewrite("p12", "data.csv", lambda rows: [*rows, rows[1]])
    grid.fails("coordinator", "train", name := new_name())
    assert b"p12 cannot go on" in received(grid, "coordinator")
    assert not marks(received(grid, "coordinator"))
    assert marks(grid.session("p12", name)["detail"].encode())
    assert not any(marks(path.read_bytes()) for path in (grid.folder / "coordinator").rglob("*") if path.is_file())


def test_the_audit_log_counts_what_was_sent_and_holds_no_text(grid):
    record(grid)
    name = new_name()
    summary = grid.json("coordinator", "train", name)
    audits = {party: grid.json(party, "audit", name) for party in grid.parties}
    for party, audit in audits.items():
        for peer in set(grid.parties) - {party}:
            path = grid.folder / party / f"to-{peer}"
            assert sum(one["bytes"] for one in audit["sent"] if one["to"] == peer) == path.stat().st_size
        assert [one["event"] for one in audit["events"]] == ["joined", "attempt", "finished"]
        assert audit["events"][0]["terms"]["protocol"] == "sealed"
    assert sum(one["bytes"] for audit in audits.values() for one in audit["sent"]) == summary["bytes_sent"]

    before = (log := grid.state("p21") / "audit.jsonl").read_bytes()
    grid.classify("p11", name, grid.ids(1))
    assert log.read_bytes().startswith(before) and not marks(log.read_bytes())
    assert all(json.loads(line)["version"] == 2 for line in log.read_text().splitlines())
    assert grid.json("p21", "audit", name)["classify"] == {"p11": {"requests": 1, "ids": 12}}
    assert "garbled_circuit" in grid.ok("p11", "audit", name)
    assert "nothing on a session" in grid.fails("p11", "audit", "unheard-of")


def test_state_is_for_its_owner_alone(grid, model):
    paths = [path for folder in grid.folder.glob("*/state") for path in [folder, *folder.rglob("*")]]
    assert grid.state("p11") / "models" / f"{model}.json" in paths
    assert not [path for path in paths if stat.S_IMODE(path.stat().st_mode) & 0o077]
