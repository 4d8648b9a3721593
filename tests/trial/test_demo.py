import os
import re
import signal
import subprocess
import sys

import psutil
import pytest
from click.testing import CliRunner

from partyd.cli import main

DEMO = [sys.executable, "-m", "partyd", "demo"]


def demo(*words):
    result = CliRunner().invoke(main, ["demo", *map(str, words)], catch_exceptions=False, env={"COLUMNS": "200"})
    return result.exit_code, result.output


def test_the_bank_example_shows_two_views_and_a_good_score(tmp_path):
    code, output = demo("--out", tmp_path / "grid")
    assert code == 0, output
    assert re.search("What p11 knows.*What p33 knows", output)
    assert "overdrawn?" in output and "investments?" in output and "card_issued?" not in output
    accuracy = float(re.search(r"(?i)accuracy\D*([\d.]+)", output)[1])
    assert accuracy > 0.93
    assert (tmp_path / "grid/p22/state").is_dir()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_demo_leaves_nothing_behind(tmp_path, number):
    environment = {**os.environ, "TMPDIR": str(tmp_path)}
    command = [*DEMO, "--columns", "1", "--layers", "2", "--max-depth", "8", "--min-rows", "0"]
    with subprocess.Popen(command, env=environment, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if line.startswith("Starting"))
        process.stderr.readline()  # from `train`
        children = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(number)
        assert "Traceback" not in process.stderr.read()
    assert process.returncode != 0 and len(children) >= 4
    assert not any(child.is_running() for child in children)
    assert not list(tmp_path.iterdir())


def test_terms_that_do_not_fit_are_refused_before_anything_starts(tmp_path):
    code, output = demo("--protocol", "horizontal", "--out", tmp_path / "grid")
    assert code == 1 and "needs a single column" in output and "Starting" not in output
    assert not (tmp_path / "grid").exists()


def test_a_partys_fault_is_told_with_the_option_that_mends_it(tmp_path):
    rows = "".join(f"user{row}@mail.example,{row % 2}\n" for row in range(100))
    (tmp_path / "table.csv").write_text(f"email,class\n{rows}")
    code, output = demo(tmp_path / "table.csv", "--columns", 1, "--layers", 2)
    assert code == 1 and '"email"' in output and "--ignore" in output
