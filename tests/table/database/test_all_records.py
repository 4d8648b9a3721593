"""All of a query's records, as `check`, `doctor` and `evaluate` read them."""

import asyncio

import pytest

from partyd.base.errors import DataError
from partyd.service.queries.record_query import RecordQuery
from partyd.table import Domain, ReadSettings, describe, read_table
from partyd.table.meaning.reader import Reader, read_written
from tests.table.helpers import cells


def reported(db, query, **keys):
    data = db.data(query, **keys)
    table = read_table(data.training_source, data, data.id, records=True, keep_going=True)
    report = describe(table, training=table)
    assert report.ok
    return table, " ".join(problem.message for problem in report.problems)


@pytest.mark.parametrize("key", ["id", ["id", "part"]])
def test_a_row_that_fails_a_cast_costs_only_itself(db, key):
    values = "('a', 'p', '1'), ('b', 'p', '{'), ('c', 'p', '3'), ('d', 'p', '4'), ('d', 'p', '5'), (null, 'p', '6')"
    db.run("create table {t} (id text, part text, n text)", f"insert into {{t}} values {values}")
    query = f"select id, part, {'json(n)' if 'sqlite' in db.address else 'n::int'} as n from {{t}}"
    table, told = reported(db, query, id=key)
    assert [one[0] for one in table.ids] == ["a", "c"] and cells(table.column("n")) == ["1", "3"]
    assert [one[0] for one in table.lost] == ["b", "d"]
    assert all(words in told for words in ("makes the query fail", "several rows", "ID is empty", "--keep-unmatched"))
    with pytest.raises(DataError, match="fails on some row"):  # training leaves nobody out
        db.read(query, id=key)


def test_bytes_that_are_not_text_cost_only_their_row(lite):
    bad = "cast(x'78e8' as text)"
    lite.run("create table {t} (id, a)", f"insert into {{t}} values ('1', 'x'), ('2', {bad}), ({bad}, 'y')")
    table, told = reported(lite, "select * from {t}")
    assert table.ids == ["1"] and 'the ID "2" makes the query fail' in told and "--keep-unmatched" in told


def test_a_released_model_reads_an_interval_as_its_release_did(pg):
    pg.run("create table {t} (id text, a interval)", "insert into {t} values ('1', '26 hours'), ('2', '1 day')")
    data, domain = pg.data(), Domain("a", texts=["1 day", "26:00:00", "86400", "93600"])
    source = RecordQuery(data.training_source, data)
    for is_released, expected in ((True, [1, 0]), (False, [3, 2])):
        reader = Reader("m", [domain], [ReadSettings()], [0], is_released)
        assert asyncio.run(source.fetch(reader, ["1", "2"])).codes().tolist() == [expected]
        whole = read_written(data.training_source, data, "id", None, [], before_0_3=is_released)
        assert reader.of_table(whole)[0].by_row().tolist() == expected
