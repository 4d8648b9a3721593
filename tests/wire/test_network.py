"""Links that break, proxies, and addresses."""

import socket
from contextlib import ExitStack, closing

import pytest
import yaml

from partyd.trial.ports import reserve_ports
from tests.support.daemons import TREE, Grid, edit_yaml, eventually, new_name
from tests.support.relay import Relay


def readdress(grid, member, party, address):
    """Change where this member's own grid file says that the party is."""
    path = grid.folder / member / "grid.yaml"
    seats = yaml.safe_load(path.read_text())["parties"]
    edit_yaml(path, parties=[seat | {"address": address} if seat["name"] == party else seat for seat in seats])


@pytest.fixture(scope="module")
def relayed(tmp_path_factory):
    """p12 binds another address than the others dial, and dials through a proxy.

    All have a dead `http_proxy`, and a `no_proxy` that matches every peer.
    """
    grid = Grid.split(tmp_path_factory.mktemp("relayed"), 1, 2)
    with ExitStack() as stack:
        patch = stack.enter_context(pytest.MonkeyPatch.context())
        bound = grid.file.address("p12")
        targets = {"coordinator": bound, "p11": bound, "p12": None, "unwanted": None}
        grid.relays = relays = {name: stack.enter_context(closing(Relay(to))) for name, to in targets.items()}
        relays["unwanted"].flowing.clear()
        for variable in ("http_proxy", "https_proxy", "grpc_proxy", "HTTP_PROXY", "HTTPS_PROXY"):
            patch.setenv(variable, f"http://{relays['unwanted'].address}")
        for variable in ("no_proxy", "NO_PROXY", "no_grpc_proxy"):
            patch.setenv(variable, "localhost,127.0.0.1")
        for member, relay in [("coordinator", "coordinator"), ("p11", "p11"), ("p12", "p11")]:
            readdress(grid, member, "p12", relays[relay].address)
        edit_yaml(grid.config("p12"), listen=bound, proxy=f"http://{relays['p12'].address}")
        yield stack.enter_context(grid)


def test_listen_and_proxy_apply_and_proxy_variables_do_not(relayed):
    assert relayed.tree(relayed.train()) == TREE
    assert relayed.file.address("p11") in relayed.relays["p12"].targets
    assert not relayed.relays["unwanted"].targets


@pytest.mark.parametrize("cut", [["coordinator", "p11", "p12"], ["p11"]], ids=["from-all", "from-one-party"])
def test_a_party_that_is_cut_off_is_named_and_training_resumes(relayed, cut):
    name, train = relayed.train_until_held("p11", "round-3")
    for member in cut:
        relayed.relays[member].flowing.clear()
    relayed.order("p11")
    try:
        train.says("Lost p1", seconds=30)
        assert "p12" in next(line for line in train.output.splitlines() if line.startswith("Lost"))
    finally:
        for member in cut:
            relayed.relays[member].flowing.set()
    assert "Resuming after round 2" in train.ends(0)
    assert relayed.tree(name) == TREE


def test_a_dropped_connection_is_no_fault_of_the_peer(relayed):
    name, train = relayed.train_until_held("p11", "round-2")
    relayed.relays["p11"].reset()
    train.says("Lost p1", seconds=30)
    relayed.order("p11")
    train.ends(0)
    assert relayed.tree(name) == TREE


def test_attempts_that_keep_breaking_off_stop_and_say_why(relayed):
    _, train = relayed.train_until_held("p11", "round-2")
    while train.process.poll() is None:
        lost = train.output.count("Lost")
        (relayed.folder / "p11/held").unlink()
        relayed.relays["coordinator"].reset()
        eventually(lambda: train.process.poll() is not None or (relayed.folder / "p11/held").exists())
        assert lost < 5
    relayed.order("p11")
    assert "p12: 5 attempts broke off before the end of round 2" in train.ends(1)


def test_a_party_hears_of_a_cancelled_session_however_late(relayed):
    name, train = relayed.train_until_held("p11", "round-2")
    relayed.relays["coordinator"].flowing.clear()
    try:
        relayed.ok("coordinator", "cancel", name)  # which does not wait for p12
        assert relayed.session("p12", name)["state"] != "cancelled"
    finally:
        relayed.order("p11")
        relayed.relays["coordinator"].flowing.set()
    train.ends(1)
    eventually(lambda: relayed.session("p12", name)["state"] == "cancelled", 30)


def test_a_daemon_on_loopback_warns_if_its_peers_are_elsewhere(tmp_path):
    grid = Grid.split(tmp_path, 2, 1, only=["p11"])
    readdress(grid, "p11", "p21", "192.0.2.1:7000")
    with socket.create_server(("127.0.0.1", 0)) as proxy:  # which passes nothing on, so no call leaves this host
        edit_yaml(grid.config("p11"), proxy=f"http://127.0.0.1:{proxy.getsockname()[1]}")
        with grid:
            eventually(lambda: "set `listen: 0.0.0.0:" in grid.log("p11").read_text(), 30)


def test_daemons_start_in_any_order_and_say_for_whom_they_wait(tmp_path):
    with Grid.split(tmp_path, 2, 1, only=["p21"]) as grid:
        assert grid.json("p21", "status")["waiting_for"] == ["coordinator", "p11"]
        assert "p11 does not answer" in (message := grid.fails("p11", "status")) and "Start its daemon" in message
        train = grid.begin("coordinator", "train", name := new_name())
        grid.start("coordinator")
        train.says("p11 does not answer")
        eventually(lambda: "waiting for" in grid.log("p21").read_text())
        grid.start("p11")
        assert "with sealed" in train.ends(0)
        assert grid.tree(name) == TREE
        eventually(lambda: not grid.json("p21", "status")["waiting_for"])


def test_a_taken_port_or_state_folder_is_a_clear_error(grid):
    assert f"Cannot listen on {grid.file.address('p11')}: the port is taken" in grid.begin("p11", "serve").ends(1)
    with socket.create_server(("127.0.0.1", 0)) as other:
        edit_yaml(grid.config("coordinator"), listen=f"127.0.0.1:{other.getsockname()[1]}")
        assert len(grid.begin("coordinator", "serve").ends(1).splitlines()) == 1
    edit_yaml(grid.config("coordinator"), listen=f"127.0.0.1:{reserve_ports(1)[0]}")
    assert "Another daemon uses" in grid.begin("coordinator", "serve").ends(1)
