"""A fault costs only the record or the request that has it, and others who use the database notice nothing."""

import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import psycopg
import pytest

from partyd.base.errors import DataError
from partyd.table.database.drivers import engine_for
from tests.support.postgresql import PASSWORD
from tests.support.relay import Relay
from tests.table.database.tables import Database
from tests.table.helpers import rows

NO_INDEX = "no index finds a record"


def matches(db, query, *ids):
    db.finder(query)
    return db.lookups[-1].find(ids, ["a"], time.monotonic() + 30)


@pytest.fixture
def joined(db):
    db.run("create table {t} (id integer primary key, a text, mail text)", "insert into {t} values (1, 'x', 'm')")
    db.run("create table {t}2 (id integer primary key, b text, mail text)", "insert into {t}2 values (1, 'y', 'n')")
    return db


@pytest.mark.parametrize("around", ["{}", "with both_tables as ({}) select * from both_tables"])
def test_a_join_that_repeats_a_name_is_refused(joined, around):
    query = around.format("select * from {t} l join {t}2 r on l.id = r.id")
    for use in (joined.read, lambda *query, **keys: joined.finder(*query, **keys)("1")):
        with pytest.raises(DataError, match='columns 1 and 4 are both named "id"'):
            use(query, ignore=["mail"])


def test_ignoring_a_repeated_name_ignores_each_of_its_columns(joined):
    assert rows(joined.read("select * from {t} join {t}2 using (id)", ignore=["mail"]))[1:] == [["1", "x", "y"]]


def test_a_name_that_only_looks_repeated_is_kept(lite):
    lite.run('create table {t} (id, a, "a:1")', "insert into {t} values (1, 2, 3)")
    assert [column.name for column in lite.read().columns] == ["a", "a:1"]
    assert [column.name for column in lite.read("select id, a, id from {t}", ignore=["id:1"]).columns] == ["a"]


@pytest.mark.parametrize("end", ["; -- it's all", " ;\n/* one; */ ; -- two\n-- three", ";/**/"])
def test_comments_may_follow_the_semicolon(small, end):
    query = "select id, a || '; -- '' /*' as \"a\" from {t} /* ; ' */ where a = 'x'" + end
    assert small.finder(query)("1", "2") == {"1": ["x; -- ' /*"]}
    assert small.read(query).ids == ["1"]


def test_postgresqls_own_quotes_and_comments(pg):
    query = r"select 1 as id, $q$'; --$q$ || e'\'; --' as a; /* a /* nested */ note */"
    assert pg.finder(query)("1") == {"1": ["'; --'; --"]}


def failing_on_one_row(db):
    db.run("create table {t} (id integer primary key, a text)")
    db.run("insert into {t} values (1, '10'), (2, '20'), (3, '{oops'), (4, '40'), (5, '50')")
    return "json_extract(a, '$')" if "sqlite" in db.address else "a::integer"


def test_a_row_on_which_the_query_fails_costs_only_its_id(db):
    query = f"select id, {failing_on_one_row(db)} as a from {{t}}"
    found = matches(db, query, "1", "2", "3", "4", "5", "6")
    assert found.cells == {"1": ["10"], "2": ["20"], "4": ["40"], "5": ["50"]}
    assert list(found.failed) == list(matches(db, query, "3").failed) == ["3"]
    assert not matches(db, query, "03").failed  # or another spelling would show the row of a withheld ID
    with pytest.raises(DataError, match="fails on some row"):
        db.read(query)


def test_a_query_that_fails_whoever_is_asked_about_is_refused(db):
    query = f"select {failing_on_one_row(db)} as id, a from {{t}}"
    for record in ("10", "77"):
        with pytest.raises(DataError, match="fails on some row"):
            matches(db, query, record)


def test_text_that_is_not_utf8_costs_only_its_id(db, request):
    if "sqlite" in db.address:
        bad = "cast(x'e9' as text)"
    else:
        server, bad = request.getfixturevalue("postgresql"), r"e'\xe9'"
        server.run(f"create database {db.table} encoding 'SQL_ASCII' template template0")
        db.address = db.address.removesuffix("postgres") + db.table
        db.connect = lambda: psycopg.connect(db.address, password=PASSWORD, autocommit=True)
    db.run("create table {t} (id text primary key, a text)", f"insert into {{t}} values ('1', {bad}), ('2', 'y')")
    found = matches(db, "select * from {t}", "1", "2")
    assert (found.cells, list(found.failed)) == ({"2": ["y"]}, ["1"])


@pytest.mark.parametrize(
    "query",
    [
        "select id, a from {t} where state = 'open'",
        "select id, a, b from {t} join {t}2 using (branch)",
        "select id, a from {t} union all select branch, b from {t}2",
    ],
)
def test_only_an_index_on_the_id_ends_the_warning(db, query):
    db.run("create table {t} (id integer, a text, state text, branch integer)", "create index {t}_s on {t} (state)")
    db.run("create table {t}2 (branch integer primary key, b text)", "create index {t}_b on {t} (branch)")
    db.run("insert into {t} values (1, 'x', 'open', 5)", "insert into {t}2 values (5, 'y')")
    db.run("create index {t}_second on {t} (a, id)")
    assert NO_INDEX in db.read(query, records=True).warnings[0]
    db.run("create index {t}_id on {t} (id)")
    assert db.read(query, records=True).warnings == []
    db.run("analyze {t}", "analyze {t}2")
    assert db.read(query, records=True).warnings == []


def test_the_planners_settings_end_with_the_check(pg):
    query = "select 1 as id, current_setting('enable_seqscan') as a, current_setting('enable_sort') as b"
    assert rows(pg.read(query, records=True))[1:] == [["1", "on", "on"]]


def test_no_setting_outlasts_its_transaction(pg):
    """A pooler would hand it to another program."""
    changed = "select name from pg_settings where source = 'session' and name not like 'transaction%'"

    def after_the_transaction(reader):
        during = reader.rows(changed, [], 99)
        reader._connection.execute("commit")
        return during, reader.rows(changed, [], 99)

    with closing(engine_for(pg.data().training_source)) as engine, engine.snapshot() as reader:
        for during, after in (after_the_transaction(reader), engine.run(after_the_transaction, time.monotonic() + 30)):
            assert ("statement_timeout",) in during and after == []


class Firewall(Relay):
    def __init__(self, target):
        self._forgotten = set[socket.socket]()
        super().__init__(target)

    def forget(self):
        """Nothing more passes on the connections that are open now, and neither end is told."""
        self._forgotten.update(self._sockets)

    def _pump(self, source, sink):
        while data := source.recv(1 << 16):
            if source not in self._forgotten:
                sink.sendall(data)
        sink.shutdown(socket.SHUT_RDWR)


def test_connections_that_a_firewall_forgot_cost_no_request(postgresql):
    with closing(Firewall(f":{postgresql.port}")) as firewall:
        data = Database(f"postgresql://scorer@{firewall.address}/postgres", None).data("select 1", lookup_seconds=8)
        with closing(engine_for(data.training_source)) as engine, ThreadPoolExecutor(4) as threads:
            all_in = threading.Barrier(4)
            list(threads.map(lambda _: engine.run(lambda _: all_in.wait(30), time.monotonic() + 30), range(4)))
            firewall.forget()
            for _ in range(5):
                assert engine.run(lambda reader: reader.rows("select 7", [], 1), time.monotonic() + 8) == [("7",)]


def test_an_interval_is_seconds_in_any_style(pg, monkeypatch):
    monkeypatch.setenv("PGOPTIONS", "-c intervalstyle=sql_standard")
    spans = ["1 day", "-1 day 2 hours", "1.234 seconds", "0", "1 year 2 months 3 minutes", "-14 months -0.5 seconds"]
    listed = ", ".join(f"({place}, interval '{span}')" for place, span in enumerate(spans))
    table = pg.read(f"select id, a, extract(epoch from a) as b from (values {listed}) as v(id, a)")
    assert [float(a) for _, a, _ in rows(table)[1:]] == [float(b) for _, _, b in rows(table)[1:]]
