"""`tables` in a config file, and what a running daemon takes up of a changed one."""

import json

import pytest

from partyd.base.errors import ConfigError, OpenError
from partyd.config import load_config
from partyd.service.tables.live_config import LiveConfig
from partyd.wire.pb.session_pb2 import Terms
from tests.support.daemons import Grid, edit_yaml

WIDE = {"wide": {"file": "wide.csv"}}


@pytest.fixture
def grid(tmp_path):
    return Grid.split(tmp_path, 3, 1)


def test_a_named_table_replaces_keys_of_data(grid):
    query = {"database": "sqlite:///crm.db", "query": "select 1", "records": None}
    edit_yaml(grid.config("p11"), tables={**WIDE, "db": query})
    config, folder = load_config(grid.config("p11")), grid.folder / "p11"
    wide, db = config.tables["wide"], config.tables["db"]
    assert (wide.file, wide.id, wide.records) == (folder / "wide.csv", "id", config.data.records)
    assert (db.file, db.records, db.database) == (None, None, f"sqlite:///{folder}/crm.db")


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"a b": {}}, "cannot name a table"),
        ({"wide": "wide.csv"}, "`tables.wide` must hold keys of `data`"),
        ({"data": {}}, "is the main table"),
        (["wide"], "key `tables`"),
        ({"wide": {"fiel": "x"}}, "unknown key `tables.wide.fiel`. The nearest valid key is `file`"),
        ({"wide": {"query": "select 1"}}, "`tables.wide.query` needs `tables.wide.database`"),
        ({"wide": {"monotone": {"a": "up"}}}, "expected one of decreasing, increasing"),
        ({"wide": {"label": "x"}}, "Only column 3 holds the label. Remove `tables.wide.label`"),
        ({"wide": {"weight": "x"}}, "Only column 3 holds the weights"),
        ({"wide": {"validation": "x"}}, "Only column 3 holds the marks"),
    ],
)
def test_a_wrong_table_is_refused_by_its_name(grid, tables, message):
    edit_yaml(grid.config("p11"), tables=tables)
    with pytest.raises(ConfigError, match=message):
        load_config(grid.config("p11")).load_grid()


def test_check_and_doctor_read_named_tables(grid):
    assert "tables" not in grid.json("p11", "check")
    edit_yaml(grid.config("p11"), tables={**WIDE, "same": {}})
    result = grid.run("p11", "check", "--json")
    tables = json.loads(result.stdout)["tables"]
    assert result.exit_code == 1 and (tables["wide"]["ok"], tables["same"]["ok"]) == (False, True)
    assert "The table named wide:" in grid.run("p11", "check").stdout
    findings = json.loads(grid.run("p11", "doctor", "--json", "--timeout", 0.1).stdout)["findings"]
    assert {("tables.wide", "problem"), ("tables.same", "ok")} <= {(one["check"], one["status"]) for one in findings}


@pytest.fixture
def live(grid):
    edit_yaml(grid.config("p11"), tables=WIDE)
    return LiveConfig(load_config(grid.config("p11")), grid.config("p11"), grid.file)


def test_a_daemon_takes_up_tables_and_nothing_else(grid, live, caplog):
    before = live.now()
    edit_yaml(grid.config("p11"), tables={"new": {}}, memory_mb=99)
    assert list(live.now().tables) == ["new"] and (live.now().data, live.now().memory_mb) == (before.data, 512)
    assert caplog.text.count("takes effect when the daemon restarts") == 1


@pytest.mark.parametrize(
    "change",
    [
        lambda path: path.write_text("{"),
        lambda path: path.unlink(),
        lambda path: edit_yaml(path, tables={"new": {"label": "x"}}),
        lambda path: edit_yaml(path, tables={"new": {}}, policy={"auto_join": False}),
        lambda path: edit_yaml(path, tables={"new": {}}, data={"file": "other.csv", "id": "id"}),
    ],
)
def test_a_daemon_keeps_its_config_while_the_file_cannot_be_taken_up(grid, live, caplog, change):
    before, content = live.now(), grid.config("p11").read_text()
    change(grid.config("p11"))
    assert live.now() is before
    with pytest.raises(OpenError, match=r"no table named new.*daemon's log"):
        live.check_has_table(Terms(table=["1=new"]))
    assert caplog.text.count("goes on with its earlier config") == 1
    grid.config("p11").write_text(content)
    edit_yaml(grid.config("p11"), tables={"new": {}})
    assert list(live.now().tables) == ["new"]
