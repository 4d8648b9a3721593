"""Run the commands of the guides to setting up as they stand, but on free ports."""

import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from partyd.grid.grid_file import load_grid
from partyd.trial.ports import reserve_ports
from partyd.wire.tls.certificates import serial_of

GUIDES = Path(__file__).parents[2] / "docs/guides"


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (GUIDES / page).read_text(), re.DOTALL | re.MULTILINE)


def walk_through(page, tmp_path):
    ports = reserve_ports(4)
    script = re.sub(r":710(\d)", lambda found: f":{ports[int(found[1])]}", "".join(blocks(page, "sh")))
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    with (tmp_path / "output").open("w") as log:
        shell = subprocess.Popen(
            ["bash", "-euc", script],
            cwd=tmp_path,
            env={**os.environ, "PATH": path},
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            process_group=0,
        )
    try:
        shell.wait(400)
    except subprocess.TimeoutExpired:
        pass  # reported below, with the output
    finally:
        with suppress(ProcessLookupError):
            os.killpg(shell.pid, signal.SIGKILL)
    output = (tmp_path / "output").read_text()
    assert shell.wait() == 0, output[-4000:]
    assert blocks(page, "text") and all(shown in output for shown in blocks(page, "text"))
    return tmp_path / "walk"


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs the openssl command")
def test_a_companys_ca_serves_a_grid(tmp_path):
    walk = walk_through("company-ca.md", tmp_path)
    assert (walk / "bank/certificate.pem").read_bytes() == (walk / "post/bank.crt").read_bytes()
    [serial] = load_grid(walk / "bank/grid.yaml").revoked
    assert int(serial, 16) == serial_of((walk / "scoring/scoring.crt").read_bytes())


def test_three_organisations_get_from_nothing_to_a_label(tmp_path):
    walk = walk_through("setup.md", tmp_path)
    contents = {file: file.read_bytes() for file in tmp_path.rglob("*") if file.is_file()}
    keys = {file: content for file, content in contents.items() if b"PRIVATE KEY" in content}
    members = {f"{name}/key.pem" for name in ("coordinator", "bank", "cards", "broker")}
    assert {str(file.relative_to(walk)) for file in keys} == {"ca/ca-key.pem", "scoring/scoring.key", *members}
    for file, key in keys.items():
        assert file.stat().st_mode & 0o777 == 0o600
        assert [other for other, content in contents.items() if key.splitlines()[2] in content] == [file]
    assert all(file.stat().st_mode & 0o077 == 0 for file in walk.glob("*/state/**/*"))


def test_two_organisations_train_alone_and_then_with_a_helper(tmp_path):
    walk = walk_through("helpers.md", tmp_path)
    assert (tmp_path / "output").read_text().count(blocks("helpers.md", "text")[0]) >= 2
    stored = b"".join(file.read_bytes() for file in (walk / "notary").rglob("*.json*"))
    assert b'"event":"classify"' in stored and not re.search(rb"overdrawn|basket|\bsmall\b", stored)


def test_a_lender_and_a_partner_get_from_a_first_model_to_a_tuned_one(tmp_path):
    walk = walk_through("building.md", tmp_path)
    aucs = dict(re.findall(r"^(first|try-\w+) +(0\.\d+) ", (tmp_path / "output").read_text(), re.MULTILINE))
    assert len(aucs) == 4 and all(
        float(aucs["try-alone"]) + 0.05 < float(aucs[name]) for name in ("first", "try-ruled")
    )
    assert {path.stem for path in walk.glob("*/state/models/*.json")} == {"first", "tuned"}
    assert "Learning curve" in (walk / "first.html").read_text()
