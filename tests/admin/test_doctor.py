import json
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from importlib.metadata import version

import grpc
import pytest

from partyd.admin.ca import CaFolder
from partyd.admin.grid_edit import add_revoked
from partyd.admin.pki import Authority, in_days, pem
from partyd.grid.grid_file import load_grid
from partyd.grid.identity import Identity
from partyd.wire.pb.session_pb2 import DaemonStatus
from partyd.wire.pb.session_pb2_grpc import MemberServicer, add_MemberServicer_to_server
from partyd.wire.tls.certificates import serial_of
from partyd.wire.versions import WIRE_VERSION
from tests.support.daemons import edit_yaml
from tests.support.relay import Relay

P21 = Identity.of_daemon("p21")


class Greeter(MemberServicer):
    def __init__(self, status):
        self.status = status

    def Hello(self, request, context):
        if self.status is None:
            context.abort(grpc.StatusCode.PERMISSION_DENIED, "Not a member.")
        return self.status


@pytest.fixture
def serve(trial):
    """Answer Hello at a member's address, by default just as its daemon would."""
    grid = load_grid(trial / "ca/grid.yaml")

    def start(name, *, pair=None, trusts=None, denies=False, **changes):
        files = (
            map(pem, pair) if pair else ((trial / name / file).read_bytes() for file in ("key.pem", "certificate.pem"))
        )
        ca = pem(trusts.certificate) if trusts else (trial / "ca/ca.pem").read_bytes()
        usual = {"name": name, "release": version("gridid3"), "wire_version": WIRE_VERSION, "grid_digest": grid.digest}
        server = grpc.server(ThreadPoolExecutor(1))
        add_MemberServicer_to_server(Greeter(None if denies else DaemonStatus(**usual | changes)), server)
        server.add_secure_port(grid.address(name), grpc.ssl_server_credentials([tuple(files)], ca, True))
        server.start()
        stack.callback(lambda: server.stop(0).wait())

    with ExitStack() as stack:
        yield start


@pytest.fixture
def doctor(partyd, trial):
    def run(options="", *, exits=1):
        report = json.loads(partyd(f"doctor --config grid/p11/party.yaml --json {options}", exits=exits))
        assert report["ok"] == (exits == 0)
        return {found["check"]: f"{found['status']}: {found['message']}" for found in reversed(report["findings"])}

    return run


def test_a_sound_grid_passes(serve, doctor, partyd):
    for name in ("coordinator", "p11", "p21"):
        serve(name)
    found = doctor(exits=0)
    assert [check for check, line in found.items() if not line.startswith("ok")] == ["bounds"]  # a trial has none
    assert {"data", "certificate", "permissions", "own daemon", "link to p21", "link to coordinator"} < found.keys()
    assert "link to p11: p11 answers" in partyd("doctor --config grid/coordinator/coordinator.yaml")


@pytest.mark.parametrize(
    ("setup", "cause"),
    [
        (lambda ca: {"pair": ca.issue(P21, not_after=in_days(-1))}, "has expired"),
        (lambda ca: {"pair": ca.issue(P21, not_before=in_days(1))}, "not valid yet"),
        (lambda ca: {"pair": Authority.create().issue(P21)}, "from another CA"),
        (lambda ca: {"pair": ca.issue(Identity.of_daemon("p99"))}, "lacks the dialled name p21.party.gridid3"),
        (lambda ca: {"trusts": Authority.create()}, "refuses our certificate"),
        (lambda ca: {"denies": True}, "denies us"),
        (lambda ca: {"wire_version": WIRE_VERSION + 1}, f"wire version {WIRE_VERSION + 1}"),
        (lambda ca: {"grid_digest": "0"}, "another grid file"),
    ],
)
def test_the_faults_of_a_link_are_told_apart(trial, serve, doctor, setup, cause):
    serve("p21", **setup(CaFolder(trial / "ca").authority()))
    found = doctor()
    assert found["link to p21"].startswith("problem: p21") and cause in found["link to p21"]
    assert "nothing listens" in found["link to coordinator"]


def test_a_silent_peer_does_not_hold_the_doctor_up(trial, doctor):
    host, port = load_grid(trial / "ca/grid.yaml").address("p21").split(":")
    with socket.create_server((host, int(port))):
        assert "gives no answer" in doctor("--timeout 0.3")["link to p21"]


@pytest.mark.parametrize("variable", ["no_proxy", "NO_PROXY", "no_grpc_proxy"])
def test_both_of_the_doctors_connections_take_the_configured_proxy(trial, serve, doctor, monkeypatch, variable):
    serve("p21")
    monkeypatch.setenv("no_grpc_proxy", "")  # so that it is put back afterwards
    monkeypatch.delenv("no_grpc_proxy")
    monkeypatch.setenv(variable, "localhost,127.0.0.1")
    with closing(Relay()) as proxy:
        edit_yaml(trial / "p11/party.yaml", proxy=f"http://{proxy.address}")
        assert doctor()["link to p21"].startswith("ok")
        assert proxy.targets[load_grid(trial / "ca/grid.yaml").address("p21")] == 2


def test_a_host_name_that_stands_for_loopback_gets_a_warning(trial, doctor, monkeypatch):
    assert "listening" not in doctor()
    port = load_grid(trial / "ca/grid.yaml").address("p11").rpartition(":")[2]
    edit_yaml(trial / "p11/party.yaml", listen=f"bank:{port}")
    real = socket.getaddrinfo
    monkeypatch.setattr(
        socket, "getaddrinfo", lambda host, *rest, **more: real(host.replace("bank", "127.0.1.1"), *rest, **more)
    )
    warning = doctor()["listening"]
    assert warning.startswith("warning") and "127.0.1.1" in warning and f"`listen: 0.0.0.0:{port}`" in warning


def test_revoked_certificates_are_noticed(trial, serve, doctor):
    serve("p21")
    serials = [serial_of((trial / name / "certificate.pem").read_bytes()) for name in ("p11", "p21")]
    add_revoked(trial / "p11/grid.yaml", [f"{serial:x}" for serial in serials])
    found = doctor()
    assert "revoked" in found["certificate"] and "revoked" in found["link to p21"]


def test_a_daemon_that_still_has_its_old_certificate_needs_a_restart(trial, serve, doctor):
    serve("p11", pair=CaFolder(trial / "ca").authority().issue(Identity.of_daemon("p11")))
    assert "Restart it" in doctor()["own daemon"]


def test_local_faults_are_all_reported_at_once(trial, doctor):
    (trial / "p11/data.csv").write_text("id,a\n1,x\n1,y\n")
    (trial / "p11/certificate.pem").unlink()
    (trial / "p11/state").mkdir()
    (trial / "p11/state").chmod(0o755)
    found = doctor()
    assert "line 3" in found["data"] and "Cannot read" in found["certificate"] and "chmod 700" in found["permissions"]


def test_a_misspelt_key_is_a_finding(trial, doctor):
    with (trial / "p11/party.yaml").open("a") as config:
        config.write("lissen: localhost:1\n")
    assert "`listen`" in doctor()["config"]
