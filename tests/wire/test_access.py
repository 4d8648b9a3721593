"""Every RPC of both daemons, tried by every kind of caller."""

import json
from importlib import import_module
from pathlib import Path

import grpc
import pytest
from grpc_health.v1 import health_pb2

from partyd.admin.pki import Authority, in_days
from partyd.grid.identity import Identity
from partyd.wire import pb
from partyd.wire.channels import dial
from partyd.wire.pb.session_pb2 import Nothing
from partyd.wire.pb.session_pb2_grpc import MemberStub
from partyd.wire.tls.certificates import serial_of
from tests.support.daemons import edit_yaml, eventually

MEMBERS = {"p12", "peer", "coordinator"}
# Who may call it at p12, and at the coordinator. `p12` holds that party's own certificate, and so is its operator.
ALLOWED = {
    "Member/Hello": (MEMBERS, MEMBERS),
    "Health/Check": (MEMBERS, MEMBERS),
    "Health/Watch": (MEMBERS, MEMBERS),
    "Health/List": (set(), set()),
    "Coordinator/Train": (set(), {"coordinator"}),
    "Coordinator/Start": (set(), {"coordinator"}),
    "Coordinator/Follow": (set(), {"coordinator"}),
    "Coordinator/ListSessions": (set(), {"coordinator"}),
    "Coordinator/CancelSession": (set(), {"coordinator"}),
    "Coordinator/ForgetSession": (set(), {"coordinator"}),
    "Session/Invite": ({"coordinator"}, set()),
    "Session/Attend": ({"coordinator"}, set()),
    "Session/Close": ({"coordinator"}, set()),
    "Operator/Status": ({"p12"}, set()),
    "Operator/AwaitSession": ({"p12"}, set()),
    "Operator/Join": ({"p12"}, set()),
    "Operator/Review": ({"p12"}, set()),
    "Operator/Accept": ({"p12"}, set()),
    "Operator/Leave": ({"p12"}, set()),
    "Operator/DeleteModel": ({"p12"}, set()),
    "Operator/MoveAlias": ({"p12"}, set()),
    "Operator/Grant": ({"p12"}, set()),
    "Operator/ListGrants": ({"p12"}, set()),
    "Operator/Withdraw": ({"p12"}, set()),
    "Operator/Versions": ({"p12"}, set()),
    "Peer/Exchange": ({"peer"}, set()),
    "Peer/Check": ({"peer"}, set()),
    "Peer/Admit": ({"peer"}, set()),
    "Peer/AdmitWithFacts": ({"peer"}, set()),
    "Peer/Route": ({"peer"}, set()),
    "Peer/Deliver": ({"peer"}, set()),
    "Scorer/TakePart": ({"peer"}, set()),
    "Scorer/Relay": ({"peer"}, set()),
    "Classifier/Check": ({"p12", "client"}, set()),
    "Classifier/Classify": ({"p12", "client"}, set()),
    "Classifier/ClassifyWithFacts": ({"p12", "client"}, set()),
    "Classifier/Score": ({"p12", "client"}, set()),
    "Classifier/Explain": ({"p12", "client"}, set()),
    "Classifier/ScoreWithFacts": ({"p12", "client"}, set()),
}
REFUSED = {grpc.StatusCode.PERMISSION_DENIED, grpc.StatusCode.UNIMPLEMENTED}


def every_method():
    modules = [import_module(f"{pb.__name__}.{path.stem}") for path in Path(pb.__file__).parent.glob("*_pb2.py")]
    services = [service for module in [*modules, health_pb2] for service in module.DESCRIPTOR.services_by_name.values()]
    return {f"{service.name}/{method.name}": method for service in services for method in service.methods}


def outcome(channel, method):
    """The status of a call with one empty message. A stream that answers counts as OK."""
    call = channel.stream_stream(f"/{method.containing_service.full_name}/{method.name}")(iter([b""]), timeout=30)
    try:
        next(call, None)
    except grpc.RpcError as error:
        return error.code()
    finally:
        call.cancel()
    return grpc.StatusCode.OK


def without_certificate(grid, name):
    credentials = grpc.ssl_channel_credentials(grid.tls(name).ca.read_bytes())
    options = [("grpc.ssl_target_name_override", Identity.of_daemon(name).common_name), ("grpc.enable_http_proxy", 0)]
    return grpc.secure_channel(grid.file.address(name), credentials, options)


@pytest.mark.parametrize(("side", "daemon"), [(0, "p12"), (1, "coordinator")])
def test_every_rpc_admits_exactly_those_in_the_table(grid, side, daemon):
    methods, address = every_method(), grid.file.address(daemon)
    assert methods.keys() == ALLOWED.keys()
    revoked = {f"revoked {name}": grid.issue(Identity.of_daemon(name)) for name in ("p12", "p22", "coordinator")}
    serials = [f"{serial_of(tls.certificate.read_bytes()):x}" for tls in revoked.values()]
    edit_yaml(grid.folder / daemon / "grid.yaml", revoked=serials)
    certified = {
        "p12": grid.tls("p12"),
        "peer": grid.tls("p22"),
        "coordinator": grid.tls("coordinator"),
        "client": grid.issue(Identity("client", "app", "p12")),
        "another party's client": grid.issue(Identity("client", "app", "p22")),
        "monitor": grid.issue(Identity.of_monitor(daemon)),
        "removed party": grid.issue(Identity.of_daemon("gone")),
        "no member": grid.issue(Identity.of_daemon("Not_A_Name")),
        **revoked,
    }
    for caller, tls in certified.items():
        with dial(daemon, address, tls) as channel:
            codes = {name: outcome(channel, method) for name, method in methods.items()}
        assert {name for name, code in codes.items() if code not in REFUSED} == {
            name for name, allowed in ALLOWED.items() if caller in allowed[side]
        }, caller
        assert grpc.StatusCode.UNAVAILABLE not in codes.values()
    strangers = [
        without_certificate(grid, daemon),
        dial(daemon, address, grid.issue(Identity.of_daemon(daemon), Authority.create())),
        dial(daemon, address, grid.issue(Identity.of_daemon(daemon), not_after=in_days(-1))),
        grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)]),
    ]
    for channel in strangers:
        with channel:
            assert {outcome(channel, method) for method in methods.values()} == {grpc.StatusCode.UNAVAILABLE}

    for cause in ("has no certificate", "from another CA", "has expired", "does not complete", "is revoked"):
        eventually(lambda cause=cause: cause in grid.log(daemon).read_text())
    if daemon == "p12":
        logged = [json.loads(line)["message"] for line in grid.log(daemon).read_text().splitlines()]
        assert any("denied /gridid3.v1.Operator/Join to p22" in line for line in logged)
        assert "coordinator: /gridid3.v1.Classifier/Classify" in grid.json(daemon, "audit")["denied"]


def test_a_certificate_that_expires_on_an_open_connection_is_denied(grid):
    tls = grid.issue(Identity.of_daemon("p22"), not_after=in_days(4 / 86400))
    with dial("p11", grid.file.address("p11"), tls) as channel:
        hello = MemberStub(channel).Hello
        assert hello(Nothing(), timeout=30).name == "p11"
        assert "has expired" in eventually(lambda: hello.future(Nothing(), timeout=30).exception()).details()
