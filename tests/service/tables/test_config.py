"""`tables` in a config file."""

import json

import pytest

from partyd.base.errors import ConfigError
from partyd.config import load_config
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
