"""SQLite's files in WAL mode: replaced, out of reach, or another user's."""

import os
import shutil
import sqlite3
import tempfile
import time
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

from partyd.base.errors import Unavailable
from partyd.table.sources.gathering import Cells
from tests.table.database.tables import in_sqlite

QUERY = "select * from people"
OWNER, GUEST = 60_001, 60_002
as_root = pytest.mark.skipif(os.geteuid() != 0, reason="only root can act as other users")


def make(path, value, mode="wal"):
    """Its writer, still connected."""
    writer = sqlite3.connect(path, isolation_level=None)
    writer.executescript(f"pragma journal_mode = {mode}; create table people (id text primary key, a text)")
    writer.execute("insert into people values ('1', ?)", [value])
    return writer


def tick():
    time.sleep(0.02)  # files' times are coarse


@contextmanager
def acting_as(user):
    os.setresuid(user, user, 0)
    try:
        yield
    finally:
        os.setresuid(0, 0, 0)


@pytest.fixture
def folder():
    with tempfile.TemporaryDirectory() as name:
        os.chmod(name, 0o777)
        in_sqlite(Path(name, "unused")).finder()  # other users may be unable to import
        yield Path(name)


@pytest.mark.parametrize("mode", ["wal", "delete"])
@pytest.mark.parametrize("put", [os.replace, shutil.copyfile])
def test_a_file_replaced_beside_its_old_log_is_refused(tmp_path, put, mode):
    db = in_sqlite(path := tmp_path / "crm.db")
    make(tmp_path / "next.db", "new", mode).close()
    with closing(make(path, "old")):
        find = db.finder(QUERY, lookup_seconds=0.3)
        assert db.finder(QUERY)("1") == {"1": ["old"]}
        tick()
        put(tmp_path / "next.db", path)
        for use in (lambda: find("1"), lambda: db.read(QUERY, lookup_seconds=0.3)):
            with pytest.raises(Unavailable, match="replaced while its write-ahead log stayed"):
                use()
        for end in ("-wal", "-shm"):
            os.remove(f"{path}{end}")
        shutil.copyfile(path, tmp_path / "kept.db")  # from the old writer, who is about to leave
    os.replace(tmp_path / "kept.db", path)
    assert db.finder(QUERY)("1") == {"1": ["new"]}


def test_a_replaced_file_is_noticed_though_its_old_writer_goes_on(tmp_path):
    find = in_sqlite(path := tmp_path / "crm.db").finder(QUERY)
    make(tmp_path / "next.db", "new").close()
    with closing(make(path, "old")) as writer:
        assert find("1")
        os.replace(tmp_path / "next.db", path)
        tick()
        writer.execute("update people set a = 'older'")
        with pytest.raises(Unavailable, match="replaced"):
            find("1")


def test_checkpoints_and_a_change_of_mode_are_no_replacement(tmp_path):
    find = in_sqlite(path := tmp_path / "crm.db").finder(QUERY)
    with closing(make(path, "first")) as writer, closing(sqlite3.connect(path)) as slow_reader:
        tick()
        path.chmod(0o640)
        assert find("1") == {"1": ["first"]}
        slow_reader.executescript("begin; select * from people")
        writer.execute("update people set a = 'second'")
        for is_whole in (False, True):
            tick()
            _, frames, copied = writer.execute("pragma wal_checkpoint").fetchone()
            assert (copied == frames) == is_whole and find("1") == {"1": ["second"]}
            slow_reader.rollback()


@as_root
@pytest.mark.parametrize("folder_mode", [0o555, 0o777])
def test_another_user_reads_and_leaves_nothing_in_the_writers_way(folder, folder_mode):
    db = in_sqlite(path := folder / "crm.db")
    with acting_as(OWNER):
        make(path, "x").close()
    folder.chmod(folder_mode)
    with acting_as(GUEST):
        assert db.finder(QUERY)("1") == {"1": ["x"]} and db.read(QUERY).ids == ["1"]
    assert list(folder.iterdir()) == [path]
    folder.chmod(0o777)
    with acting_as(OWNER):
        writer = db.connect()
        writer.execute("update people set a = 'y'")
    with closing(writer), acting_as(GUEST):
        assert db.finder(QUERY)("1") == {"1": ["y"]}


@as_root
def test_a_read_that_could_take_no_lock_is_refused_if_a_writer_came(folder, monkeypatch):
    db = in_sqlite(path := folder / "crm.db")
    with acting_as(OWNER):
        make(path, "x").close()

    def write(*_):
        tick()
        os.setresuid(0, 0, 0)
        db.run("update people set a = 'y'")

    monkeypatch.setattr(Cells, "add", write)
    with acting_as(GUEST), pytest.raises(Unavailable, match="written while it was read"):
        db.read(QUERY)


def test_connecting_as_python_3_15_demands(lite, monkeypatch):
    connect = sqlite3.connect
    monkeypatch.setattr(sqlite3, "connect", lambda database, **only_keywords: connect(database, **only_keywords))
    assert lite.read("select 1 as id").ids == ["1"]
