"""What trains, but seldom as it was meant. Each warning reaches the user of every command that shows a table."""

import random
from types import SimpleNamespace

import pytest

from partyd.base.errors import GridError
from partyd.cli.consent import echo_screen
from partyd.config import load_config
from partyd.operations.offer import describe_offer
from partyd.table import ReadSettings, describe, read_table
from partyd.terms.session import draw_up
from partyd.trial import bank, demo
from partyd.wire.pb.session_pb2 import TrainRequest
from tests.support.daemons import invoke
from tests.support.session import as_csv
from tests.table.helpers import cells, parquet, read, save, workbook

ROWS = 120


def table_with(**columns):
    """Each column's cells are repeated to fill the rows."""
    columns = {"id": range(ROWS), "a": "uv", **columns, "y": columns.get("y", ["no"] * 5 + ["yes"] * 2)}
    return [list(columns), *([str(one[row % len(one)]) for one in columns.values()] for row in range(ROWS))]


def warnings(tmp_path, rows, **settings):
    return [problem.message for problem in describe(read(tmp_path, as_csv(rows), "y", **settings)).problems]


def shuffled(numbers):
    return random.Random(1).sample(numbers, len(numbers))


DOUBTS = [
    ({"Unnamed: 0": range(ROWS)}, '"Unnamed: 0" is an index that pandas or R wrote, so it is left out'),
    ({"n": range(1, ROWS + 1)}, '"n" only counts rows'),
    ({"n": range(5000, 0, -10)}, '"n" only counts rows'),
    ({"n": shuffled(range(ROWS))}, '"n" only counts rows'),
    ({"n": [row for row in range(200) if row % 7]}, '"n" only counts rows'),
    ({"n": range(ROWS // 2)}, '"n" only counts rows'),
    ({"zip": [f"{code}xx" for code in range(40)]}, '"zip" has 40 values in 120 rows. Without --prune'),
    ({"c": "0", "d": [""]}, '"c", "d" have the same value in every row'),
    ({"y": [row * 1.37 for row in range(50)]}, "--learner boost --task regress"),
    ({"y": ["1.0", "0.0", "NA", "NaN"]}, 'has "NA", "NaN" among its classes'),
    ({"y": ["yes", "no", "None"]}, 'has "None" among its classes'),
    ({"y": ["1", "0", "True", "False"]}, '"y" spells yes and no in several ways'),
    ({"born": [f"19-Mar-{year}" for year in range(25, 65)]}, 'two-digit years in "born" are read as 1940 to 2039'),
    ({"city": ["Gent", "Gent.", "Luik"]}, '"Gent." and "Gent" in "city" differ only'),
    ({"firm": ["ABC", "\uff21\uff22\uff23", "D"]}, '"\uff21\uff22\uff23" and "ABC" in "firm" differ only'),
]


def offer(config, capsys, **terms):
    config = load_config(config)
    session = SimpleNamespace(terms=draw_up(TrainRequest(name="m", **terms), config.load_grid()), detail="")
    echo_screen(describe_offer(config, session).screen, details=True)
    return capsys.readouterr().out


def split(tmp_path, rows, columns=1):
    path = save(tmp_path, as_csv(rows))
    shape = [f"--columns={columns}", "--layers=1", "--helpers=2"]
    return invoke("partyd", "split", path, "--id=id", "--label=y", *shape, "--out", tmp_path / "grid")


@pytest.mark.parametrize(("columns", "expected"), DOUBTS)
def test_each_doubt_is_one_warning(tmp_path, columns, expected):
    [warning] = warnings(tmp_path, table_with(**columns))
    assert expected in warning


def test_split_demo_check_and_join_show_them_all(tmp_path, monkeypatch, capsys):
    chosen = [DOUBTS[at] for at in (0, 1, 6, 7, 9, 12, 13, 14)]
    rows = table_with(**{name: one for columns, _ in chosen for name, one in columns.items()})
    outputs = [split(tmp_path, rows, columns=2).stderr]

    def fail(*_):
        raise GridError("No daemons in this test.")

    monkeypatch.setattr(demo, "_run", fail)
    outputs.append(invoke("partyd", "demo", tmp_path / "data.csv", "--id=id", "--label=y", "--layers=1").stderr)
    (tmp_path / "grid/p21/data.csv").write_bytes(as_csv(rows))
    config = tmp_path / "grid/p21/party.yaml"
    outputs += [invoke("partyd", "check", "--config", config).stdout, offer(config, capsys)]
    for output in outputs:
        assert [expected for _, expected in chosen if expected not in " ".join(output.split())] == []
    assert all("--missing NA --missing NaN" in one and "--respell city Gent. Gent" in one for one in outputs[:2])
    assert '`data.missing: ["NA", "NaN"]`' in outputs[2] and '`data.ignore: ["n"]`' in outputs[2]


def test_join_does_not_advise_the_task_that_the_session_has(tmp_path, capsys):
    split(tmp_path, table_with(y=[row * 1.37 for row in range(50)]), columns=2)
    config = tmp_path / "grid/p21/party.yaml"
    assert "would be a class" in " ".join(offer(config, capsys).split())
    assert "would be a class" not in " ".join(offer(config, capsys, learner="boost", task="regress").split())


@pytest.mark.parametrize(
    "columns",
    [
        {"hour": range(24)},
        {"month": range(1, 13)},
        {"amount": random.Random(1).sample(range(10_000), ROWS)},
        {"X": [3, 1, 2], "index": "pq"},
        {"answer": ["y", "n", "t"], "size": ["1", "2", "no"]},
        {"y": ["none", "mild", "severe"]},
        {"y": range(10)},
    ],
)
def test_an_honest_column_gets_no_warning(tmp_path, columns):
    assert warnings(tmp_path, table_with(**columns)) == []


def test_the_bank_example_gets_none(tmp_path):
    bank.write_bank(tmp_path / "bank.csv")
    assert describe(read_table(tmp_path / "bank.csv", ReadSettings(), bank.ID, bank.LABEL)).problems == []


def test_a_short_table_has_a_counter_too(tmp_path):
    [warning] = warnings(tmp_path, table_with(day=range(1, ROWS))[:11])
    assert '"day" only counts rows' in warning


@pytest.mark.parametrize("name", ["", "Unnamed: 0", "Unnamed: 0.1", "__index_level_0__", "...1", "X", "index"])
@pytest.mark.parametrize("form", ["text", "workbook", "parquet"])
def test_a_written_index_is_left_out_in_any_format(tmp_path, name, form):
    rows = [[number, *row] for number, row in zip([name, *range(1, ROWS + 1)], table_with(), strict=True)]
    by_name = {column[0]: column[1:] for column in zip(*rows, strict=True)}
    content = as_csv(rows) if form == "text" else workbook(s=rows) if form == "workbook" else parquet(by_name)
    assert [column.name for column in read(tmp_path, content, "y").columns] == ["a", "y"]


def test_the_row_names_of_write_table_are_left_out(tmp_path):
    table = read(tmp_path, '"id","a"\n"1",7,"u"\n"2",8,"v"\n"3",9,"u"\n')
    assert (table.ids, *map(cells, table.columns)) == (["7", "8", "9"], ["u", "v", "u"])


def test_an_index_stays_on_request_and_in_records(tmp_path):
    content = as_csv(table_with(**{"Unnamed: 0": range(ROWS)}))
    assert read(tmp_path, content, kinds={"Unnamed: 0": "number"}).column("Unnamed: 0")
    assert read_table(save(tmp_path, content), ReadSettings(), "id", records=True).column("Unnamed: 0")


def test_the_settings_that_are_named_mend_it(tmp_path):
    rows = table_with(city=["Gent", "GENT.", "Luik"], y=["1.0", "False", "NA", "0", "true"])
    settings = {"missing": ["NA"], "respell": {"City": {"Gent.": "Gent"}, "y": {"1": "true", "0": "False"}}}
    table = read(tmp_path, as_csv(rows), "y", **settings)
    assert [sorted(column.texts) for column in table.columns[1:]] == [["Gent", "Luik"], ["False", "true"]]
    [warning] = warnings(tmp_path, rows, **settings)
    assert "leaves out 24 rows" in warning
