"""What a client on Windows needs, as far as another system can show it."""

import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from partyd.trial.split import split_table

ROOT = Path(__file__).parents[1]
WITHOUT_POSIX = """
import os, signal, sys
sys.modules.update(dict.fromkeys("fcntl grp pty pwd readline resource syslog termios tty uvloop".split()))
del os.fork, os.getuid, os.killpg, os.fchmod, signal.SIGHUP, signal.SIGKILL
"""
# The libraries would look for Windows's own modules, so they load before the system's name changes.
AS_WINDOWS = """
import asyncio, click, ctypes, grpc, numpy, partyd.admin.pki
from partyd.cli import main as partyd
from coordinator.cli import main as coordinator
sys.platform = "win32"
open_file = os.open
def open_no_folder(path, *more, **named):
    if os.path.isdir(path):
        raise PermissionError(13, "Permission denied")
    return open_file(path, *more, **named)
os.open = open_no_folder
{"partyd": partyd, "coordinator": coordinator}[sys.argv[1]](sys.argv[2:], windows_expand_args=False)
"""


def python(script, *words, cwd=ROOT):
    command = [sys.executable, "-c", f"import sys; sys.path.insert(0, {str(ROOT)!r})" + WITHOUT_POSIX + script, *words]
    return subprocess.run(command, cwd=cwd, capture_output=True, text=True, timeout=60)


def test_pip_leaves_out_uvloop_there_and_only_there():
    listed = map(Requirement, tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"])
    [marker] = [requirement.marker for requirement in listed if requirement.name == "uvloop"]
    assert marker and marker.evaluate({"sys_platform": "linux"}) and not marker.evaluate({"sys_platform": "win32"})


def test_the_client_classifies_with_nothing_of_posix(grid, model):
    tls, record = grid.tls("p11"), grid.ids(1)[0]
    script = """
import partyd.wire.tls.certificates  # which the client loads to explain a failure
from partyd.client import Client
address, ca, certificate, key, model, record = sys.argv[1:]
print(Client(address, party="p11", ca=ca, certificate=certificate, key=key).classify(model, [record])[0].label)
"""
    done = python(script, grid.file.address("p11"), tls.ca, tls.certificate, tls.key, model, record)
    assert done.stdout.strip() == grid.classify("p11", model, [record])[record], done.stderr


def test_a_client_makes_its_key_there(tmp_path):
    done = python(AS_WINDOWS, "partyd", "request", "--client", "app", "--party", "bank", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert {path.name for path in tmp_path.iterdir()} == {"app.key", "app.csr"}


@pytest.mark.parametrize(
    "line",
    [
        "partyd serve --config p11/party.yaml",
        "partyd ca revoke p11 --dir ca",
        "partyd demo",
        "coordinator serve --config coordinator/coordinator.yaml",
    ],
)
def test_a_daemons_command_says_that_it_needs_linux(tmp_path, line):
    (tmp_path / "table.csv").write_text("a,b,c\nx,y,yes\nz,y,no\n")
    split_table(tmp_path / "table.csv", label="c", columns=2, layers=1, out=tmp_path / "grid")
    done = python(AS_WINDOWS, *line.split(), cwd=tmp_path / "grid")
    assert done.returncode == 1 and "needs Linux" in done.stderr and "Traceback" not in done.stderr, done.stderr


@pytest.mark.skipif(not (shutil.which("git") and (ROOT / ".git").exists()), reason="needs git, and the history")
def test_a_clone_with_autocrlf_keeps_the_line_ends(tmp_path):
    subprocess.run(["git", "clone", "--quiet", "--config", "core.autocrlf=true", ROOT, tmp_path], check=True)
    scripts = [
        *tmp_path.glob("docker/*"),
        *tmp_path.glob(".ci/*"),
        tmp_path / "proto/generate",
        tmp_path / "Dockerfile",
    ]
    assert len(scripts) > 4 and [path.name for path in scripts if b"\r" in path.read_bytes()] == []
    for image in tmp_path.glob("docs/images/*.png"):
        assert image.read_bytes().startswith(b"\x89PNG\r\n")
