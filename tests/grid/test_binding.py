import socket
from types import SimpleNamespace

import pytest

from partyd.grid.binding import loopback_warning
from partyd.grid.grid_file import Grid, Helper, Seat

HOSTS = {
    "debian": ["127.0.1.1"],
    "fedora": ["::1", "127.0.0.1"],
    "localhost": ["127.0.0.1"],
    "both": ["127.0.1.1", "192.0.2.1"],
    "far": ["192.0.2.2"],
}


def resolve(host, port, **_):
    if host == "unknown":
        raise socket.gaierror
    return [(None, None, None, "", (found, 0)) for found in HOSTS.get(host, [host])]


@pytest.mark.parametrize(
    ("own", "listen", "others", "warns"),
    [
        ("debian", None, "far", True),
        ("debian", None, "debian", True),
        ("fedora", None, "far", True),
        ("localhost", None, "unknown", True),
        ("[::1]", None, "192.0.2.2", True),
        ("far", "127.0.0.1:7000", "far", True),
        ("debian", "0.0.0.0:7000", "far", False),
        ("debian", "[::]:7000", "far", False),
        ("both", None, "far", False),
        ("far", None, "localhost", False),
        ("localhost", None, "127.0.0.1", False),
        ("127.0.1.1", None, "127.0.1.2", False),
    ],
)
def test_only_a_daemon_that_others_may_not_reach_is_warned(monkeypatch, own, listen, others, warns):
    monkeypatch.setattr(socket, "getaddrinfo", resolve)
    grid = SimpleNamespace(members=["p11", "p21"], address=lambda name: f"{own if name == 'p11' else others}:7000")
    warning = loopback_warning("p11", SimpleNamespace(listen=listen), grid)
    assert "`listen: 0.0.0.0:7000`" in warning if warns else warning is None


def test_a_helper_on_another_host_counts_as_well():
    parties = [Seat(name=f"p{n}1", column=n, layer=1, address=f"127.0.0.1:700{n}") for n in (1, 2)]
    helpers = [Helper(name="notary", address="192.0.2.2:7000")]
    grid = Grid(version=2, coordinator="127.0.0.1:7000", parties=parties, helpers=helpers)
    assert "`listen: 0.0.0.0:7001`" in loopback_warning("p11", SimpleNamespace(listen=None), grid)
