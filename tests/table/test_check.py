"""The report on a table, and `partyd check`."""

import json
from types import SimpleNamespace

import pytest
from click.testing import CliRunner

from partyd.cli import common, main
from partyd.config import DataConfig
from partyd.table import describe
from tests.table.helpers import read, save

GOOD = "id;age;job;fraud\n" + "".join(f"{n};{20 + 3 * n};{['cook', '', 'vet'][n % 3]};no\n" for n in range(18))


def one_column(cells):
    return "id;x\n" + "".join(f"{row};{cell}\n" for row, cell in enumerate(cells))


@pytest.fixture
def check(tmp_path, monkeypatch):
    def run(content, *options, records=None):
        data = DataConfig(file=save(tmp_path, content), id="id", label="fraud", records=records)
        monkeypatch.setattr(common, "load_config", lambda _: SimpleNamespace(tables={}, data=data, state=tmp_path))
        return CliRunner().invoke(main, ["check", "--config", "party.yaml", *options], catch_exceptions=False)

    return run


def test_a_sound_file(check):
    result = check(GOOD.encode("utf-16"), "--json")
    report = json.loads(result.stdout)
    assert (result.exit_code, report["ok"], report["problems"]) == (0, True, [])
    assert (report["encoding"], report["separator"], report["rows"]) == ("utf-16-le", ";", 18)
    assert [list(column.values()) for column in report["columns"]] == [
        ["age", "number", 18, 0],
        ["job", "nominal", 2, 6],
        ["fraud", "label", 1, 0],
    ]
    assert '18 rows, utf-8, separated by ";"' in check(GOOD).stdout


def test_a_file_that_would_stop_training(check):
    result = check(GOOD + "3;1;vet;no\n")
    assert result.exit_code == 1
    assert 'line 20: the ID "3" is also on line 5' in result.stdout
    result = check(GOOD + "x;1,234;vet;no\n", "--json")
    assert (result.exit_code, json.loads(result.stdout)["problems"][0]["severity"]) == (1, "error")


def test_records_are_checked_too(check, tmp_path):
    records = tmp_path / "records.csv"
    assert check(GOOD, records=records).exit_code == 0
    records.write_text("job,id,age\nvet,1,1.234\n")
    result = check(GOOD, records=records)
    assert (result.exit_code, "warning: " in result.stdout, "data.decimal" in result.stdout) == (0, True, True)
    records.write_text("id,age\n1,30\n")
    result = check(GOOD, records=records)
    assert (result.exit_code, 'no column is named "job"' in result.stdout) == (1, True)


@pytest.mark.parametrize(
    ("row", "named"),
    [
        (b"k1,40,vet", 'line 12: the ID "k1" is also on line 3'),
        (b"x,40,vet,cook", "line 12: the row has 4 cells"),
        (b'x,"40,vet', "line 12"),
        (b"x,40," + b"v" * 5000, "line 12"),
        (b"x,40,v\xe8t", "line 12"),
        (b",40,vet", "--keep-unmatched"),
        (b"x\xe8,40,vet", "--keep-unmatched"),
    ],
    ids=range(7),
)
def test_a_faulty_record_is_named_and_stops_no_other(check, tmp_path, row, named):
    sound = "id,age,job\n" + "".join(f"k{n},30,garçon\n" for n in range(10))
    (records := tmp_path / "records.csv").write_bytes(sound.encode() + row + b"\n")
    result = check(GOOD, records=records)
    assert result.exit_code == 0 and named in " ".join(result.stdout.split()), result.stdout


def test_records_of_which_none_can_be_read_are_an_error(check, tmp_path):
    (records := tmp_path / "records.csv").write_text("id,age,job\n1,30,vet\n1,31,vet\n")
    assert check(GOOD, records=records).exit_code == 1


@pytest.mark.parametrize(
    ("cells", "severity", "expected"),
    [
        (["Yes", "no", " yes"], "warning", 'line 4: case is folded in "x", so "Yes" and "yes" are one value'),
        ([*range(20), *range(20), "4o"], "warning", 'but for "4o" on line 42'),
        ([*range(17), *(f"V{n}" for n in range(30))] * 2, "warning", "With several layers, training refuses"),
        (["1.1", "1.10"], "warning", "`data.verbatim`"),
        ([f"{3 * n:05}" for n in range(20)], "warning", "looks like a code"),
        ([*(f"${n}" for n in range(20)), "€5"], "warning", "mixes $ and €"),
        (["12/25/45"], "warning", "read as 1940 to 2039"),
        ([f"user{n}@example.org" for n in range(20)], "error", '`data.ignore: ["x"]`'),
        (["2024-01-01", "01/02/2024"], "error", 'line 3: "01/02/2024"'),
    ],
)
def test_problems(tmp_path, cells, severity, expected):
    report = describe(read(tmp_path, one_column(cells)))
    (problem,) = report.problems
    assert (problem.severity, report.ok) == (severity, severity == "warning")
    assert expected in problem.message
    assert expected in report.short().splitlines()[2]


def test_no_warning_of_folding_when_it_is_off(tmp_path):
    report = describe(read(tmp_path, one_column(["Yes", "yes"]), fold_case=False))
    assert (report.problems, report.columns[0].distinct) == ([], 2)


def test_names_cannot_steer_the_terminal(tmp_path):
    report = describe(read(tmp_path, "id,\x1b[2Ja,\x1b[2Jy\n1,x,x\n", "\x1b[2Jy"))
    assert "\x1b" not in report.text() + report.short()
