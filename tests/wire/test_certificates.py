"""Each fault of a certificate has its own message."""

from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest

from partyd.admin.pki import Authority, in_days
from partyd.client import Client, GridError
from partyd.grid.identity import Identity
from tests.support.daemons import edit_yaml, new_name

FAULTS = {
    "has expired": lambda grid, who: grid.issue(who, not_after=in_days(-1)),
    "not valid yet": lambda grid, who: grid.issue(who, not_before=in_days(1)),
    "from another CA": lambda grid, who: grid.issue(who, Authority.create()),
    "lacks the": lambda grid, who: grid.issue(Identity.of_daemon("p12")),
}


@pytest.mark.parametrize("cause", FAULTS)
def test_a_caller_is_told_what_is_wrong_with_the_daemons_certificate(grid, cause):
    ca, certificate, key = FAULTS[cause](grid, Identity.of_daemon("p11")).read()
    server = grpc.server(ThreadPoolExecutor(1))
    port = server.add_secure_port("127.0.0.1:0", grpc.ssl_server_credentials([(key, certificate)], ca, True))
    server.start()
    try:
        edit_yaml(grid.config("p11"), listen=f"127.0.0.1:{port}")
        message = grid.fails("p11", "sessions")
    finally:
        server.stop(0).wait()
    assert f"p11 does not answer at 127.0.0.1:{port}" in message
    assert [one for one in FAULTS if one in message] == [cause]


@pytest.mark.parametrize("cause", list(FAULTS)[:3])
def test_a_caller_is_told_what_is_wrong_with_its_own_certificate(grid, model, cause):
    tls = FAULTS[cause](grid, Identity("client", "app", "p11"))
    client = Client(grid.file.address("p11"), party="p11", ca=tls.ca, certificate=tls.certificate, key=tls.key)
    with client, pytest.raises(GridError, match=f"{tls.certificate}.* {cause}"):
        client.classify(model, ["1"])


def test_a_client_with_the_wrong_key_is_told_so(grid, model):
    tls, key = grid.issue(Identity("client", "app", "p11")), grid.tls("p21").key
    client = Client(grid.file.address("p11"), party="p11", ca=tls.ca, certificate=tls.certificate, key=key)
    with client, pytest.raises(GridError, match="does not match the key"):
        client.classify(model, ["1"])


@pytest.mark.parametrize("cause", ["has expired", "from another CA", "lacks the"])
def test_a_daemon_does_not_start_with_a_bad_certificate(grid, cause):
    tls = FAULTS[cause](grid, Identity.of_daemon("coordinator"))
    edit_yaml(grid.config("coordinator"), tls={key: str(getattr(tls, key)) for key in ("ca", "certificate", "key")})
    assert cause in grid.begin("coordinator", "serve").ends(1)
    if cause != "lacks the":
        assert cause in grid.fails("coordinator", "cancel", new_name())
