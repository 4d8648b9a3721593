"""Reading whole and by ID, from a real PostgreSQL server and from SQLite."""

import asyncio
import threading
import time

import pytest
from hypothesis import given
from hypothesis import strategies as st

from partyd.base.errors import DataError, Unavailable
from partyd.service import checkpoint
from partyd.service.checkpoint import read_own_table
from partyd.service.queries.record_query import RecordQuery
from partyd.table import Domain, clean_id, read_table
from partyd.table.database import whole
from partyd.table.meaning.reader import Reader
from partyd.table.meaning.values import UNREADABLE
from partyd.table.sources.gathering import Cells
from tests.support.daemons import eventually
from tests.support.postgresql import PASSWORD
from tests.table.helpers import cells, rows

HOSTILE = "x'); drop table t; --"
NUMBERS = "with recursive n(i) as (select 1 union all select i + 1 from n where i < {}) select {} from n"


def values(table):
    """What training makes of each cell."""
    return {column.name: [column.spellings()[code] for code in column.codes] for column in table.columns}


def test_typed_cells_are_the_values_of_the_exported_file(pg, postgresql, tmp_path):
    pg.run(
        "create table {t} (id numeric(8, 3), amount numeric(12, 3), ratio float8, small real, born date, seen "
        "timestamptz, local timestamp, ok boolean, code char(4), note text, tags int[], token uuid)",
        "insert into {t} values (1.234, 1.234, 0.1 + 0.2::float8, 1.5, '1931-02-01', '2024-03-31 23:30+02', "
        "'2024-01-02 03:04:05.5', true, '007', e'é \"a\",\\nb', '{1,2}', gen_random_uuid()), "
        "(2, 12345.600, 1e-7, 'NaN', 'infinity', '2024-03-31 21:30Z', '2024-01-02', false, 'ab', '', null, null)",
        "insert into {t} (id) values (3)",
    )
    (tmp_path / "export.csv").write_bytes(postgresql.export(f"select * from {pg.table}"))
    table, exported = pg.read(), read_table(tmp_path / "export.csv", pg.data(), "id")
    assert table.ids == exported.ids == ["1.234", "2.000", "3.000"]
    assert values(table) == values(exported)
    assert values(table)["seen"] == ["2024-03-31 21:30:00", "2024-03-31 21:30:00", ""]


def test_a_sessions_style_changes_nothing(pg, monkeypatch):
    data = pg.data("select 1 as id, date '2024-02-01' as day, now() - now() + '1890-01-01Z'::timestamptz as at")
    table, fingerprint = read_own_table(data)
    assert values(table) == {"day": ["2024-02-01"], "at": ["1890-01-01"]}
    monkeypatch.setenv("PGTZ", "America/Lima")
    monkeypatch.setenv("PGDATESTYLE", "SQL, DMY")
    assert read_own_table(data)[1] == fingerprint


def test_a_stored_number_is_never_ambiguous(db):
    table = db.read("select 1 as id, 1.234 as a, null as b, 7 as c", decimal=",")
    assert values(table) == {"a": ["1.234"], "b": [""], "c": ["7"]}


def test_sqlite_cells_of_any_type(lite):
    lite.run("create table {t} (id, a)", "insert into {t} values (1, 2.0), ('b', x'00ff'), (2.125, 2), (x'01', null)")
    assert rows(lite.read())[1:] == [["1", "2"], ["2.125", "2"], ["b", "\\x00ff"], ["\\x01", ""]]
    assert set(lite.finder()("1", "2.125", "b", "\\x01", "1.0", "nan", "\\xz")) == {"1", "2.125", "b", "\\x01"}


def test_a_query_as_people_write_it(small):
    query = 'with c as (select * from {t}) select id as "No ""1""", a as "100%" from c where a like \'x%\' -- ?, $1\n;'
    assert rows(small.read(query, id='no "1"'))[1:] == [["1", "x"]]
    assert small.finder(query, id='no "1"', names=["100%"])("1", "2") == {"1": ["x"]}


def test_the_fingerprint_follows_the_rows_and_not_their_order(small):
    before = read_own_table(small.data())[1]
    assert read_own_table(small.data("select * from {t} order by a desc"))[1] == before
    small.run("update {t} set a = 'z' where id = '1'")
    assert read_own_table(small.data())[1] != before


def test_the_table_comes_in_batches_from_one_snapshot(db, monkeypatch):
    if "sqlite" in db.address:
        db.run("pragma journal_mode = wal")
    db.run("create table {t} (id integer primary key, a text)", "insert into {t} " + NUMBERS.format(600, "i, 'old'"))
    sizes, add = [], Cells.add

    def add_and_write(self, lines, *batch):
        sizes.append(len(lines))
        db.run("update {t} set a = 'new'", f"insert into {{t}} values ({1000 + len(sizes)}, 'new')")
        add(self, lines, *batch)

    monkeypatch.setattr(whole, "_BATCH_CELLS", 1)
    monkeypatch.setattr(Cells, "add", add_and_write)
    assert cells(db.read().column("a")) == ["old"] * 600
    assert sizes == [256, 256, 88]


@pytest.mark.parametrize("query", ["delete from {t} returning *", "select * from {t}; delete from {t}", "selec"])
def test_only_a_select_is_run(small, query):
    for use in (small.read, lambda query: small.finder(query)("1")):
        with pytest.raises(DataError, match="the database refuses it") as caught:
            use(query)
        assert caught.value.public == "its table comes from a query that its database refuses"
    assert small.read().ids == ["1", "2"]


def test_a_select_cannot_write(pg):
    pg.run("create sequence {t}")
    for use in (pg.read, lambda query: pg.finder(query)("1")):
        with pytest.raises(DataError, match="read-only"):
            use("select 1 as id, nextval('{t}') as a")


def test_faults_of_a_table_are_those_of_a_file(small):
    with pytest.raises(DataError, match=r'data\.query: no column is named "idd"\. The nearest is "id"'):
        read_table(small.data().training_source, small.data(), "idd", keep_going=True)
    with pytest.raises(DataError, match='the ID "1" is also on line 1'):
        small.read("select 1 as id, a from {t}")
    with pytest.raises(DataError, match="the ID is empty"):
        small.read("select nullif(id, '1') as id, a from {t}")


def test_any_id_is_text(small):
    find = small.finder()
    for record in (HOSTILE, 'a","1', "{1}", "NULL", "\\", "%", "é"):
        small.insert(record, "found")
        assert find(record) == {record: ["found"]}
    assert find("' or ''='", "_", "\0", "", "1\0") == {}

    @given(st.lists(st.text().map(clean_id), max_size=3))
    def finds_only_what_is_there(ids):
        assert find("1", *ids).keys() == {"1", *ids} & stored

    stored = set(small.read().ids)
    finds_only_what_is_there()


@pytest.mark.parametrize(
    ("kind", "record"),
    [
        ("integer", "7"),
        ("bigint", "-9223372036854775808"),
        ("numeric(30)", "123456789012345678901234567890"),
        ("varchar(9)", "007"),
        ("char(9)", "ab"),
        ("uuid", "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11"),
        ("date", "2024-02-29"),
    ],
)
def test_each_type_of_id_is_found_by_its_index(pg, kind, record):
    pg.run(f"create table {{t}} (id {kind} primary key, a text)", f"insert into {{t}} values ('{record}', 'x')")
    find = pg.finder()
    assert find(record) == {record: ["x"]}
    assert find(f"0{record}", f"{record}.0", HOSTILE, "9" * 40, "2023-02-29", "\u0667") == {}
    table = pg.read(records=True)
    assert (table.ids, table.warnings) == ([record], [])


def test_what_would_slow_or_miss_a_lookup_is_warned_of(db):
    db.run("create table {t} (id integer, a text)", "insert into {t} values (7, 'x')")
    assert "no index finds a record" in db.read(records=True).warnings[0]
    db.run("create index {t}_id on {t} (id)")
    assert db.read(records=True).warnings == []
    assert db.finder()("7", "007", "7.0", "x") == {"7": ["x"]}
    scan, padded = db.read("select id || ' ' as id, a from {t}", records=True).warnings
    assert "no index" in scan and '"7 " will not be found' in padded


def test_an_id_of_several_columns(db):
    db.run("create table {t} (branch text, n integer, a text, primary key (branch, n))")
    db.run("insert into {t} " + NUMBERS.format(150, "'a|b', i, 'x'"), "insert into {t} values ('c', 1, 'y')")
    table, find = db.read(id=["branch", "n"], records=True), db.finder(id=["branch", "n"])
    assert table.warnings == [] and find(*table.ids).keys() == set(table.ids) and len(table.ids) == 151
    assert find("a\\|b|2", "c|1", "c|2", "c", "c|1|1") == {"a\\|b|2": ["x"], "c|1": ["y"]}


def test_the_parts_of_an_id_are_matched_together(db):
    db.run("create table {t} (x integer, y integer, z integer, a text, primary key (x, y, z))")
    db.run("insert into {t} " + NUMBERS.format(47**3, "i % 47, i / 47 % 47, i / 2209 % 47, 'x'"))
    ids = [f"{n}|{n}|{n}" for n in range(47)]  # their parts pair up to every row
    assert db.finder(id=["x", "y", "z"])(*ids) == {record: ["x"] for record in ids}


def test_an_id_with_countless_rows_spoils_no_other(small, monkeypatch):
    monkeypatch.setattr("partyd.table.database.lookup._MOST_ROWS", 5)
    find = small.finder("select * from {t} union all select * from (" + NUMBERS.format(9, "'3', 'z'") + ") as many")
    assert find("1", "3", "2", "4") == {"1": ["x"], "2": ["y"]}
    assert small.lookups[0].find(["3"], [], time.monotonic() + 5).repeated == ["3"]


def test_lookups_follow_the_table_as_it_changes(small):
    find = small.finder()
    assert find("3") == {}
    small.insert("3", "z")
    assert find("3") == {"3": ["z"]}
    small.run("alter table {t} rename a to b")
    with pytest.raises(DataError, match='no column is named "a"'):
        find()
    small.run("drop table {t}", 'create table {t} as select \'w\' as "A", 3 as "ID"')
    assert find("3") == {"3": ["w"]}


def test_a_faulty_record_is_lacking_and_spoils_no_other(db):
    db.run("create table {t} (id text, a text, b text)")
    for row in [("good", "5", "t"), ("twice", "5", "t"), ("twice", "5", "f"), ("unsure", "1,234", "t")]:
        db.insert(*row)
    db.insert("long", "5000", "x" * 5000)
    db.insert("gap", None, "false")
    domains = [Domain("a", "number", [""], [10.0]), Domain("b", texts=["false", "true"])]
    reader = Reader("m", domains, [db.data()], [None, None])
    ids = ["twice", "good", "unsure", "absent", "long", "gap", "good"]
    records = RecordQuery(db.data().training_source, db.data())
    fetched = asyncio.run(records.fetch(reader, ids))
    assert fetched.listed.tolist() == [record != "absent" for record in ids] and list(fetched.lost) == ["twice"]
    assert fetched.codes().T[[1, 2, 4, 5, 6]].tolist() == [[0, 1], [UNREADABLE, 1], [1, UNREADABLE], [2, 0], [0, 1]]
    assert all(f'"{record}"' in " ".join(fetched.faults()) for record in ("twice", "unsure", "long"))
    assert asyncio.run(records.lists(["twice", "absent"])).tolist() == [True, False]


def test_a_locked_table_fails_in_time_and_then_works(small):
    find = small.finder(lookup_seconds=1)
    with small.locked():
        for use in (lambda: find("1"), lambda: small.read(lookup_seconds=0.2)):
            with pytest.raises(Unavailable, match=r"did not answer in .*data\.lookup_seconds"):
                use()
    assert find("1") == {"1": ["x"]}


def test_an_endless_query_is_stopped(db):
    endless = NUMBERS.format(10**12, "i as id, 'x' as a") + " where i < 0"
    with pytest.raises(Unavailable, match=r"data\.read_seconds"):
        db.read(endless, read_seconds=0.05)
    with pytest.raises(Unavailable, match=r"data\.lookup_seconds"):
        db.finder(endless, lookup_seconds=0.1)("1")


def test_a_cancelled_read_ends_and_frees_its_snapshot(db, request, monkeypatch):
    endless = NUMBERS.format(10**12, "i as id, 'x' as {t}") + " where i < 0"
    has_begun, gather, faults = threading.Event(), whole._gather, []

    def noting(*arguments):
        has_begun.set()
        try:
            gather(*arguments)
        except Exception as error:
            faults.append(error)
            raise

    async def cancel():
        reading = asyncio.create_task(checkpoint.read_own_table_in_thread(db.data(endless, read_seconds=20)))
        assert await asyncio.to_thread(has_begun.wait, 20)
        await asyncio.sleep(0.1)
        reading.cancel()

    monkeypatch.setattr(whole, "_gather", noting)
    start = time.monotonic()
    asyncio.run(cancel())  # which waits for the thread, as the daemon does
    if "sqlite" not in db.address:
        server = request.getfixturevalue("postgresql")
        eventually(lambda: not server.run("select 1 from pg_stat_activity where query like 'fetch % from whole'"))
    assert len(faults) == 1 and time.monotonic() - start < 20  # so not by its own time limit


def test_a_read_is_cancelled_between_batches(small, monkeypatch):
    cancelled = threading.Event()
    monkeypatch.setattr(whole, "_BATCH_CELLS", 1)
    monkeypatch.setattr(Cells, "add", lambda *_: cancelled.set())
    with pytest.raises(Unavailable, match="cancelled"):
        read_own_table(small.data(NUMBERS.format(300, "i as id")), cancelled)


def test_a_frozen_stopped_or_restarted_server(pg, postgresql):
    find = pg.finder("select 1 as id, pg_backend_pid() as a", lookup_seconds=2)
    assert find("1") == find("1")  # the connection is kept
    with postgresql.frozen(), pytest.raises(Unavailable, match="did not answer in 2 s"):
        find("1")
    assert find("1")
    with postgresql.stopped():
        for use in (lambda: find("1"), pg.read):
            with pytest.raises(Unavailable, match="Connection refused"):
                use()
    before = find("1")
    postgresql.stop()
    postgresql.start()
    assert find("1") not in (before, {})


def test_the_password_comes_from_a_file_and_a_wrong_one_is_not_quoted(pg, monkeypatch, tmp_path, caplog):
    monkeypatch.setenv("PGPASSWORD", "zqx-wrong")
    for use in (pg.read, lambda: pg.finder()("1")):
        with pytest.raises(Unavailable, match="password authentication failed") as caught:
            use()
        assert "zqx" not in str(caught.value) + caplog.text
    monkeypatch.delenv("PGPASSWORD")
    (tmp_path / "pgpass").touch(0o600)
    (tmp_path / "pgpass").write_text(f"*:*:*:scorer:{PASSWORD}\n")
    monkeypatch.setenv("PGPASSFILE", str(tmp_path / "pgpass"))
    assert pg.read("select 1 as id").ids == ["1"]
