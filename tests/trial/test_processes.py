import signal
import subprocess
import sys

import psutil
import pytest

from partyd.base.errors import GridError
from partyd.trial.processes import RunningGrid
from partyd.trial.split import split_table

STARTER = """
import pathlib, signal, sys, time
from partyd.trial.processes import RunningGrid

signal.signal(signal.SIGHUP, signal.SIG_DFL)
with RunningGrid(pathlib.Path(sys.argv[1]), only=["p11"]) as grid:
    print(grid.processes["p11"].pid, flush=True)
    for _ in range(1000):  # a signal that comes just before a blocking call is handled only after it
        time.sleep(0.1)
"""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "table.csv").write_text("a,b\nx,yes\nz,no\n")
    split_table(tmp_path / "table.csv", label="b", columns=1, layers=2, out=tmp_path / "grid")
    return tmp_path / "grid"


def test_a_daemon_can_be_stopped_and_started_again(folder, monkeypatch):
    monkeypatch.chdir(folder)  # where a folder has the name of the coordinator's package
    with RunningGrid(folder, only=["coordinator"]) as grid:
        first = grid.processes["coordinator"]
        first.send_signal(signal.SIGSTOP)
        grid.stop("coordinator")
        assert first.returncode == 0
        grid.start("coordinator")
        assert grid.processes["coordinator"].poll() is None
    assert grid.processes["coordinator"].returncode == 0


def test_a_daemon_that_cannot_start_is_quoted_and_the_others_end(folder):
    (folder / "p11/key.pem").write_text("lost")
    grid = RunningGrid(folder, only=["p11", "p12"])
    with pytest.raises(GridError, match=r"(?s)p11 stopped.*key\.pem"), grid:
        pass
    assert grid.processes["p12"].returncode is not None


@pytest.mark.parametrize("number", [signal.SIGHUP, signal.SIGKILL])
def test_no_daemon_outlives_its_starter(folder, number):
    command = [sys.executable, "-c", STARTER, folder]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as starter:
        daemon = psutil.Process(int(starter.stdout.readline()))
        starter.send_signal(number)
        assert starter.wait(60) == (-number if number == signal.SIGKILL else 128 + number)
    assert not psutil.wait_procs([daemon], 30)[1]
