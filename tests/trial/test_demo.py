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


def gains(output):
    return {name: float(value) for name, value in re.findall(r"^  (\w+ \d alone|all together) +(\S+)", output, re.M)}


@pytest.mark.parametrize(
    ("words", "measure", "least", "gain"),
    [([], "AUC", 0.92, 0.1), (["--label=scheme"], "Accuracy", 0.9, 0.08), (["--task=regress"], "R²", 0.65, 0.3)],
)
def test_boosting_the_bank_example_beats_each_column_alone(words, measure, least, gain):
    code, output = demo("--learner=boost", "--layers=1", "--trees=5", "--learning-rate=0.7", *words)
    assert code == 0 and f"{measure} on 1,200 held-out rows" in output, output
    assert re.search("What p11 knows.*What p31 knows", output)
    *alone, together = gains(output).values()
    assert len(alone) == 3 and together > least and together > max(alone) + gain


def test_with_one_column_each_layer_stands_alone(tmp_path):
    """The first two rows have no label."""
    rows = "".join(f"s{row % 4},{'' if row < 2 else 'rare' if row % 4 < 2 else 'usual'}\n" for row in range(400))
    (tmp_path / "table.csv").write_text(f"size,class\n{rows}")
    code, output = demo(tmp_path / "table.csv", "--learner=boost", "--trees=2", "--columns=1", "--layers=2")
    assert code == 0, output
    assert list(gains(output)) == ["layer 1 alone", "layer 2 alone", "all together"]
    assert gains(output)["all together"] == 1


def test_two_parties_boost_with_no_helper(tmp_path):
    rows = "".join(f"s{row % 3},{'uv'[row % 2]},{'ny'[row % 2]}\n" for row in range(100))
    (tmp_path / "table.csv").write_text(f"size,kind,class\n{rows}")
    terms = ["--learner=boost", "--trees=1", "--max-depth=1"]
    code, output = demo(tmp_path / "table.csv", *terms, "--columns=2", "--layers=1")
    assert code == 0 and gains(output)["all together"] == 1, output


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        ("--protocol horizontal", "needs a single column"),
        ("--trees 5", "Add --learner boost"),
        ("--learner boost --min-rows 5", "--min-rows does not apply"),
        ("--learner boost --max-depth 9", "from 1 to 8"),
        ("--learner boost --task regress --label fraud", "is not a number"),
    ],
)
def test_terms_that_do_not_fit_are_refused_before_anything_starts(tmp_path, words, reason):
    code, output = demo(*words.split(), "--out", tmp_path / "grid")
    assert code == 1 and reason in output and "Starting" not in output
    assert not (tmp_path / "grid").exists()


def test_a_partys_fault_is_told_with_the_option_that_mends_it(tmp_path):
    rows = "".join(f"user{row}@mail.example,{row % 2}\n" for row in range(100))
    (tmp_path / "table.csv").write_text(f"email,class\n{rows}")
    code, output = demo(tmp_path / "table.csv", "--columns", 1, "--layers", 2)
    assert code == 1 and '"email"' in output and "--ignore" in output


def test_records_of_which_none_can_be_read_are_a_failure(tmp_path):
    (tmp_path / "table.csv").write_text("weight,class\n" + "".join(f"{n},{int(n > 40)}\n" for n in range(80)))
    (records := tmp_path / "records.csv").write_text("weight,class\n12 kg,0\n70 kg,1\n")
    code, output = demo(tmp_path / "table.csv", "--records", records, "--columns", 2, "--layers", 1)
    assert code == 1 and "No record could be scored" in output and '"12 kg"' in output.split("No record")[1]
