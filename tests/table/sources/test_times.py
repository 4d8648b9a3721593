"""Lengths and periods of time, which files store as bare counts."""

import asyncio
import io
import json
from datetime import timedelta

import pyarrow
import pyarrow.parquet
import pytest

from partyd.base.errors import DataError
from partyd.config import DataConfig
from partyd.service.queries.record_file import RecordFile
from partyd.table import Domain, ReadSettings
from partyd.table.meaning.reader import Reader
from partyd.table.meaning.values import UNREADABLE
from tests.table.helpers import cells, parquet, read, refusal, save, workbook

SPANS, SECONDS = [timedelta(2), timedelta(minutes=90), None], ["172800", "5400", ""]


def stored(counts, kind="int64", of_column=None, of_file=None):
    schema = pyarrow.schema([("id", pyarrow.int64()), pyarrow.field("a", kind, metadata=of_column)], of_file)
    pyarrow.parquet.write_table(pyarrow.table([range(len(counts)), counts], schema=schema), stream := io.BytesIO())
    return stream.getvalue()


def periods(frequency, *ordinals):
    notes = {"ARROW:extension:name": "pandas.period", "ARROW:extension:metadata": json.dumps({"freq": frequency})}
    return stored(ordinals, of_column=notes)


@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
def test_a_parquet_duration_is_seconds_in_any_unit(tmp_path, unit):
    content = parquet({"id": [1, 2, 3], "a": pyarrow.array(SPANS, pyarrow.duration(unit))})
    assert cells(read(tmp_path, content).column("a")) == SECONDS


def test_a_fraction_of_a_second_is_never_ambiguous(tmp_path):
    content = stored([-1234], pyarrow.duration("ms"))
    assert read(tmp_path, content, decimal=",").column("a").scale("number").tolist() == [-1.234]


def branches(path, domain, *releases):
    """What one daemon reads of a records file for a model of each release."""
    file = RecordFile(path, DataConfig(file=path, id="id"))
    readers = [Reader("m", [domain], [ReadSettings()], [0], release != "0.3") for release in releases]
    return [asyncio.run(file.fetch(reader, ["0", "1"])).codes()[0].tolist() for reader in readers]


@pytest.mark.parametrize(
    ("content", "domain", "today"),
    [
        (stored([9000, 3000] * 5, pyarrow.duration("ms")), Domain("a", "number", [], [5000.0]), [0, 0]),
        (periods("M", 650, 640), Domain("a", "number", [], [645.0]), [UNREADABLE] * 2),
        (workbook(data=[["id", "a"], *enumerate(SPANS)]), Domain("a", texts=["1:30:00", "2 days, 0:00:00"]), [-1, -1]),
    ],
    ids=["duration", "period", "workbook"],
)
def test_a_released_model_reads_times_as_its_release_did(tmp_path, content, domain, today):
    assert branches(save(tmp_path, content), domain, "0.3", "0.2", "0.3") == [today, [1, 0], today]


@pytest.mark.parametrize(("unit", "count"), [("us", 4_000_000), ("s", 4)])
def test_a_released_model_refuses_counts_of_another_unit(tmp_path, unit, count):
    path = save(tmp_path, stored([count] * 6, pyarrow.duration(unit)))
    with pytest.raises(DataError, match="another unit"):
        branches(path, Domain("a", "number", [], [1000.0, 5000.0, 9000.0]), "0.2")


def test_a_workbooks_duration_is_seconds(tmp_path):
    assert cells(read(tmp_path, workbook(data=[["id", "a"], *enumerate(SPANS)])).column("a")) == SECONDS


@pytest.mark.parametrize(("kind", "count", "seconds"), [("day to second", 60_000_000, "60"), ("month", 1, "2592000")])
def test_sparks_intervals_are_seconds(tmp_path, kind, count, seconds):
    fields = json.dumps({"fields": [{"name": "a", "type": f"interval {kind}"}]})
    content = stored([count], of_file={"org.apache.spark.sql.parquet.row.metadata": fields})
    assert cells(read(tmp_path, content).column("a")) == [seconds]


@pytest.mark.parametrize(
    ("frequency", "ordinal", "start"),
    [
        ("M", 649, "2024-02-01"),
        ("Q-DEC", -1, "1969-10-01"),
        ("Y-JUN", 54, "2023-07-01"),
        ("W-SUN", 1, "1969-12-29"),
        ("D", 1, "1970-01-02"),
        ("h", 25, "1970-01-02 01:00:00"),
    ],
)
def test_a_period_is_its_first_moment(tmp_path, frequency, ordinal, start):
    assert cells(read(tmp_path, periods(frequency, ordinal, None)).column("a")) == [start, ""]


def test_a_period_that_cannot_be_placed_is_refused(tmp_path):
    for content in (periods("B", 5), periods("M", 10**9)):
        assert "List it in `data.ignore`" in str(refusal(tmp_path, content))
