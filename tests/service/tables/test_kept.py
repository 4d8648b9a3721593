"""The table that was read last is used again only if nothing has changed."""

import asyncio
import sqlite3
from contextlib import closing

import pytest
from msgspec.structs import replace

from partyd.base.errors import DataError
from partyd.config import DataConfig
from partyd.service.checkpoint import read_own_table
from partyd.service.tables import kept
from partyd.service.tables.kept import KeptTable


@pytest.fixture
def data(tmp_path):
    (path := tmp_path / "t.csv").write_text("id,a\n1,x\n2,y\n")
    return DataConfig(file=path, id="id")


def read_twice(data, between=lambda: None, *, memory_mb=512, pause=0):
    """`between` may give other settings for the second time."""

    async def run():
        tables = KeptTable(memory_mb)
        first = await tables.read(data)
        await asyncio.sleep(pause)
        other = between()
        return first, await tables.read(other if isinstance(other, DataConfig) else data)

    return asyncio.run(run())


def test_an_unchanged_file_is_parsed_once(data):
    first, second = read_twice(data)
    assert second[0] is first[0] and second[1] == read_own_table(data)[1]


def test_a_change_is_seen_even_if_the_stamp_misses_it(data, monkeypatch):
    monkeypatch.setattr(kept, "stamp", lambda path: (1, 2, 3))
    first, second = read_twice(data, lambda: data.file.write_text("id,a\n1,x\n2,z\n"))
    assert first[1] != second[1] == read_own_table(data)[1]


def test_a_table_that_changed_and_changed_back_while_it_was_read_is_not_kept(data, monkeypatch):
    content, read, stamps = data.file.read_text(), kept.read_own_table_in_thread, [(1, 2, 3)]

    async def read_another(data):
        monkeypatch.setattr(kept, "read_own_table_in_thread", read)
        data.file.write_text("id,a\n9,q\n")
        return await read(data)

    monkeypatch.setattr(kept, "stamp", lambda path: stamps[0])
    monkeypatch.setattr(kept, "read_own_table_in_thread", read_another)
    first, second = read_twice(data, lambda: data.file.write_text(content))
    assert (first[0].ids, second[0].ids) == (["9"], ["1", "2"])


def test_other_settings_are_another_table(data):
    first, second = read_twice(data, lambda: replace(data, ignore=["a"]))
    assert (len(first[0].attributes), len(second[0].attributes)) == (1, 0)


def test_a_file_that_has_gone_is_missed(data):
    with pytest.raises(DataError, match=r"t\.csv"):
        read_twice(data, data.file.unlink)


def test_a_database_is_always_read_again(tmp_path):
    with closing(sqlite3.connect(tmp_path / "t.db")) as database:
        database.executescript("create table t (id, a); insert into t values ('1', 'x');")
    first, second = read_twice(DataConfig(database=f"sqlite:///{tmp_path}/t.db", query="select * from t", id="id"))
    assert second[0] is not first[0] and second[1] == first[1]


def test_an_idle_table_is_dropped(data, monkeypatch):
    monkeypatch.setattr(kept, "IDLE_SECONDS", 0)
    first, second = read_twice(data, pause=0.01)
    assert second[0] is not first[0]


@pytest.mark.parametrize(("memory_mb", "is_kept"), [(16, False), (64, True)])
def test_only_a_table_within_a_quarter_of_the_budget_is_kept(data, memory_mb, is_kept):
    data.file.write_text("id,a\n" + "".join(f"{n},{n}\n" for n in range(30_000)))
    first, second = read_twice(data, memory_mb=memory_mb)
    assert (second[0] is first[0]) == is_kept
