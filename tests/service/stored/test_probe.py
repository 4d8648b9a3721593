"""A supervisor's probe tells a live daemon from a frozen one, whatever is on the disk."""

import signal
import subprocess
from pathlib import Path

import pytest

from tests.service.stored.test_damage import replaced

SCRIPT = Path(__file__).parents[3] / "docker/grid-healthy"


@pytest.mark.parametrize("member", ["p11", "coordinator"])
def test_a_wrong_key_fails_status_and_not_the_probe(grid, member):
    with replaced(key := grid.tls(member).key, grid.tls("p21").key.read_bytes()):
        assert str(key) in grid.fails(member, "status")
        grid.ok(member, "probe", "--timeout", 60)


def test_the_containers_check_asks_the_same_way(grid, tmp_path):
    assert subprocess.run([SCRIPT, grid.state("p11")]).returncode == 0
    assert subprocess.run([SCRIPT, tmp_path]).returncode == 1


def test_a_frozen_daemon_fails_the_probe(grid):
    grid.processes["p11"].send_signal(signal.SIGSTOP)
    assert "No daemon" in grid.fails("p11", "probe", "--timeout", 0.8)
