"""The keys that put a table in a database."""

import sqlite3
import sys
from contextlib import closing

import pytest
import yaml

from partyd.base.errors import ConfigError, DataError
from partyd.config import load_config
from partyd.service.checkpoint import read_own_table

TLS = {"ca": "ca.pem", "certificate": "certificate.pem", "key": "key.pem"}


def load(folder, **data):
    config = {"version": 1, "party": "bank", "grid": "grid.yaml", "state": "state", "tls": TLS}
    (folder / "party.yaml").write_text(yaml.safe_dump(config | {"data": {"id": "id", **data}}))
    return load_config(folder / "party.yaml").data


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({}, "`data.file` is missing"),
        ({"database": "sqlite:///a.db"}, "`data.file` is missing"),
        ({"query": "select 1"}, "needs `data.database`"),
        ({"file": "a.csv", "records_query": "select 1"}, "needs `data.database`"),
        ({"database": "sqlite:///a.db", "file": "a.csv", "query": "select 1"}, "name the same table"),
        ({"database": "sqlite:///a.db", "query": " "}, "one `select`"),
        ({"database": "sqlite:///a.db", "query": "select 1", "lookup_seconds": 0}, "lookup_seconds"),
    ],
)
def test_keys_that_do_not_go_together(tmp_path, data, message):
    with pytest.raises(ConfigError, match=message):
        load(tmp_path, **data)


@pytest.mark.parametrize(
    "address",
    [
        "postgresql://me:zqx@127.0.0.1/crm",
        "postgres://me:a@b/zqx@127.0.0.1/crm",
        "postgresql://127.0.0.1/crm?password=zqx",
        "postgresql://127.0.0.1/crm?ssl%50assword=zqx",
        "postgresql://me:zqx/a@127.0.0.1/crm",
        "postgresql://me:1?user=zqx@127.0.0.1/crm",
        "postgresql://me:1/a?b=zqx@127.0.0.1/crm",
        "postgresql://me:zqx/a?user=b@127.0.0.1/crm",
        "postgresql://me:zqx@127.0.0.1:1/crm?user=me@corp",
        "postgresql://127.0.0.1:1/crm?user=me@corp&password=zqx",
        "host=127.0.0.1 password=zqx",
        "mysql://me:zqx@127.0.0.1/crm",
    ],
)
def test_an_address_with_a_password_is_refused_and_not_quoted(tmp_path, address):
    with pytest.raises(ConfigError, match=r"data\.database") as caught:
        load(tmp_path, database=address, query="select 1")
    assert "zqx" not in str(caught.value)


@pytest.mark.parametrize("host", ["127.0.0.1:1", "me@127.0.0.1:1", "[::1]:1,127.0.0.1:1"])
def test_an_at_sign_in_a_parameter_is_no_password(tmp_path, host):
    address = f"postgresql://{host}/crm?sslmode=require&user=me@corp"
    assert load(tmp_path, database=address, query="select 1").database == address


def test_an_sqlite_path_is_relative_to_the_config(tmp_path):
    (folder := tmp_path / "odd ?#% name").mkdir()
    with closing(sqlite3.connect(folder / "crm.db")) as connection:
        connection.execute("create table t as select 7 as id, 'x' as a")
    for address in ("sqlite:///crm.db", f"sqlite:///{folder}/crm.db"):
        assert read_own_table(load(folder, database=address, query="select * from t"))[0].ids == ["7"]
    with pytest.raises(DataError, match=r"other\.db: unable to open"):
        read_own_table(load(folder, database="sqlite:///other.db", query="select * from t"))
    assert not (folder / "other.db").exists()


def test_without_the_driver_the_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "partyd.table.database.postgresql.engine", None)
    with pytest.raises(DataError, match=r"gridid3\[postgresql\]"):
        read_own_table(load(tmp_path, database="postgresql://127.0.0.1:1/crm", query="select 1"))
