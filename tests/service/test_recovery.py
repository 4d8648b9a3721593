"""Daemons and commands that die, freeze or are stopped in mid-session."""

import json
import signal

import pytest

from partyd.service.exchange.transport import EXCHANGE
from partyd.wire.channels import dial
from partyd.wire.pb.peer_pb2 import Frame, RingPass
from tests.support.daemons import LABELS, TREE, eventually, new_name


def is_idle(grid, name):
    return all(grid.session(party, name)["state"] != "training" for party in grid.parties)


def interrupt(grid):
    name, train = grid.train_until_held("p21", "round-3")
    train.process.send_signal(signal.SIGINT)
    assert f"coordinator cancel {name}" in train.ends(130)
    eventually(lambda: grid.session("coordinator", name)["state"] == "interrupted" and is_idle(grid, name))
    grid.order("p21")
    return name


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGSTOP], ids=["killed", "frozen"])
def test_a_lost_party_is_named_and_training_resumes(grid, number):
    name, train = grid.train_until_held("p21", "round-3")
    grid.processes["p21"].send_signal(number)
    train.says("Lost p21", seconds=30)
    grid.order("p21")
    if number == signal.SIGKILL:
        grid.restart("p21")
    grid.processes["p21"].send_signal(signal.SIGCONT)
    assert "Resuming after round 2" in train.ends(0)
    assert grid.tree(name) == TREE


def test_train_gives_up_on_a_stopped_party_and_resumes_later(grid):
    name, train = grid.train_until_held("p21", "round-2", "--lost-timeout", "1")
    grid.stop("p21")
    assert grid.processes["p21"].returncode == 0 and grid.log_tail("p21", 1).endswith("stopped")
    assert "Gave up waiting for p21" in train.ends(1)
    assert "p21" in grid.session("coordinator", name)["detail"]
    grid.order("p21")
    grid.start("p21")
    grid.ok("coordinator", "train", name)
    assert grid.tree(name) == TREE


def test_a_stopping_daemon_lets_its_calls_wind_up(grid):
    _, train = grid.train_until_held("p21", "round-2 linger", "--lost-timeout", "0")
    start = len(grid.log("p21").read_text())
    grid.stop("p21")
    train.ends(1)
    logged = grid.log("p21").read_text()[start:]
    assert "wound up" in logged and logged.endswith("stopped\n")


def test_a_killed_coordinator_leaves_no_work_and_resumes(grid):
    name, train = grid.train_until_held("p21", "round-3")
    grid.kill("coordinator")
    output = train.ends(1)
    assert "coordinator does not answer" in output and f"resume {name}" in output
    eventually(lambda: is_idle(grid, name))
    grid.order("p21")
    grid.start("coordinator")
    assert grid.session("coordinator", name)["state"] == "interrupted"
    assert "Resuming after round 2" in grid.run("coordinator", "train", name).stderr
    assert grid.tree(name) == TREE


def test_resuming_needs_the_same_terms_and_table(grid):
    name = interrupt(grid)
    assert "can resume only with those terms" in grid.fails("coordinator", "train", name, "--max-depth", "1")
    grid.rewrite("p12", "data.csv", lambda rows: rows[:-1])
    assert "p12 cannot go on: its table changed" in grid.fails("coordinator", "train", name)
    assert "Put the earlier ones back" in grid.session("p12", name)["detail"]
    (path := grid.folder / "p12/data.csv").write_bytes(grid.originals[path])
    grid.ok("coordinator", "train", name)
    assert grid.tree(name) == TREE


def test_cancelling_stops_a_running_session_and_frees_its_name(grid):
    name, train = grid.train_until_held("p21", "round-2")
    assert "Another `train`" in grid.fails("coordinator", "train", name)
    assert "has not ended" in grid.fails("coordinator", "forget", name)
    assert "waiting for p" in grid.session("p22", name)["detail"]
    grid.ok("coordinator", "cancel", name)
    assert "was cancelled" in train.ends(1)
    for member in ["coordinator", *grid.parties]:
        eventually(lambda member=member: grid.session(member, name)["state"] == "cancelled")
    assert not list(grid.folder.glob(f"*/state/sessions/{name}.rounds"))
    grid.order("p21")
    grid.ok("coordinator", "train", name, "--max-depth", "0")
    assert grid.tree(name) == TREE[1]


def test_leaving_stops_the_session_until_the_party_joins_again(grid):
    name, train = grid.train_until_held("p21", "round-2")
    grid.ok("p11", "leave", name)
    assert "p11 has left the session" in train.ends(1)
    grid.order("p21")
    assert "p11 refuses" in grid.fails("coordinator", "train", name)
    grid.ok("p11", "join", name, "--yes")
    grid.ok("coordinator", "train", name)
    assert grid.tree(name) == TREE


def test_a_late_stream_of_an_abandoned_attempt_is_ignored(grid):
    name = interrupt(grid)
    abandoned = (grid.folder / "p21/attempt").read_text()
    grid.order("p21", "hold round-3")
    train = grid.begin("coordinator", "train", name)
    eventually((grid.folder / "p21/held").exists)
    stale = Frame(step="round-3", ring_pass=RingPass(data=b"old")).SerializeToString()
    for sender, receiver in [("p21", "p11"), ("p11", "p21"), ("p21", "p22")]:
        with dial(receiver, grid.file.address(receiver), grid.tls(sender)) as channel:
            channel.stream_unary(EXCHANGE)(iter([stale, stale, b"\xff"]), metadata=[("attempt", abandoned)], timeout=30)
    grid.order("p21")
    assert "Lost" not in train.ends(0)
    assert grid.tree(name) == TREE


@pytest.mark.parametrize("fault", ["full", "kill"])
def test_a_fault_while_a_model_is_written_harms_nothing(grid, model, fault):
    folder, name = grid.state("p22") / "models", new_name()
    before = {path: path.read_bytes() for path in folder.iterdir()}
    grid.order("p22", f"save {fault}")
    message = grid.fails("coordinator", "train", name, "--lost-timeout", "0")
    grid.order("p22")
    if fault == "full":
        assert "p22 cannot go on: it cannot read or write its state folder" in message
        assert "No space left on device" in grid.session("p22", name)["detail"]
    else:
        assert "Gave up waiting for p22" in message
        grid.restart("p22")
    assert {path: path.read_bytes() for path in folder.iterdir()} == before
    grid.ok("coordinator", "train", name)
    assert grid.tree(name) == grid.tree(model) == TREE


def test_two_sessions_and_classifying_run_at_once(grid, model):
    first, train = grid.train_until_held("p21", "round-3", "--protocol", "horizontal-merge")
    other = grid.begin("coordinator", "train", second := new_name(), "--json")
    eventually(lambda: grid.session("p11", second)["state"] == "training")
    assert grid.classify("p11", model, grid.ids(1)).items() <= LABELS.items()
    grid.order("p21")
    assert grid.classify("p22", model, grid.ids(2)).items() <= LABELS.items()
    train.ends(0)
    assert json.loads(other.ends(0).splitlines()[-1])["protocol"] == "sealed"
    assert grid.tree(first) == grid.tree(second) == TREE
