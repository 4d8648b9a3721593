"""Parquet as Spark, Hive and pandas write it."""

import io
import json
from datetime import UTC, datetime

import pyarrow
import pyarrow.parquet
import pytest

from partyd.base.errors import DataError
from partyd.base.files import stamp
from partyd.table import ReadSettings, read_cells, read_table
from partyd.table.sources.typed import parquet_folder
from tests.table.helpers import parquet, read, refusal, rows, save


def written(table, **options):
    pyarrow.parquet.write_table(table, stream := io.BytesIO(), **options)
    return stream.getvalue()


def from_pandas(columns, *index):
    return written(pyarrow.table(columns, metadata={"pandas": json.dumps({"index_columns": index})}))


def evenly(name, start, stop, step=1):
    return {"kind": "range", "name": name, "start": start, "stop": stop, "step": step}


def filled(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(parquet(content) if isinstance(content, dict) else content)
    return folder


def read_folder(folder, files):
    return read_table(filled(folder, files), ReadSettings(), "id")


def test_sparks_times_reach_from_year_1_to_9999(tmp_path):
    moments = [datetime(9999, 12, 31), datetime(1, 1, 1), datetime(1600, 2, 3), datetime(2024, 3, 1, 8, 30, 0, 250)]
    table = pyarrow.table({"id": range(4), "at": moments})
    content = written(table, use_deprecated_int96_timestamps=True, store_schema=False)
    spellings = read(tmp_path, content).column("at").spellings()
    assert spellings == ["9999-12-31", "0001-01-01", "1600-02-03", "2024-03-01 08:30:00.000250"]


def test_dates_beyond_the_calendar_stay_dates(tmp_path):
    times = pyarrow.array([2**63 - 1, -(2**63) + 1, None], pyarrow.timestamp("ms", "UTC"))
    days = pyarrow.array([2**31 - 1, -719_164, 0], pyarrow.date32())
    table = read(tmp_path, parquet({"id": [1, 2, 3], "at": times, "on": days}))
    assert rows(table)[1:] == [
        ["1", "9999-12-31 23:59:59.999", "9999-12-31"],
        ["2", "0001-01-01 00:00:00.000", "0001-01-01"],
        ["3", "", "1970-01-01"],
    ]
    assert ['"at" has dates outside' in warning for warning in table.warnings] == [True, False]


def test_an_id_may_be_a_time_in_an_unknown_zone(tmp_path):
    ids = pyarrow.array([0], pyarrow.timestamp("ms", "Mars/Olympus"))
    assert read(tmp_path, parquet({"id": ids})).ids == ["1970-01-01 00:00:00.000"]


@pytest.mark.parametrize("zone", ["Mars/Olympus", "Asia/Tokyo"])
def test_a_zone_need_not_be_known(tmp_path, zone):
    moments = [datetime(2024, 3, 1, 8, 30, tzinfo=UTC), datetime(9999, 12, 31, 23, tzinfo=UTC)]
    times = pyarrow.array(moments, pyarrow.timestamp("us", "UTC")).cast(pyarrow.timestamp("us", zone))
    column = read(tmp_path, parquet({"id": [1, 2], "at": times})).column("at")
    assert column.spellings() == ["2024-03-01 08:30:00", "9999-12-31 23:00:00"]


def test_the_id_may_be_pandass_index(tmp_path):
    expected = [["id", "a"], ["10", "x"], ["12", "y"]]
    assert rows(read(tmp_path, from_pandas({"a": ["x", "y"]}, evenly("ID", 10, 14, 2)))) == expected
    stored = from_pandas({"a": ["x", "y"], "id": [10, 12]}, "id")
    assert rows(read(tmp_path, stored)) == expected
    assert read_cells(save(tmp_path, stored), ReadSettings())[0] == ["id", "a"]
    assert "does not fit the rows" in str(refusal(tmp_path, from_pandas({"a": ["x"]}, evenly("id", 0, 10**30))))


def test_a_range_goes_on_through_batches(tmp_path):
    content = from_pandas({"a": [0] * 40_000}, evenly("id", 1, 40_001))
    assert read(tmp_path, content).ids == [str(number) for number in range(1, 40_001)]


def test_an_unnamed_index_is_left_out_unless_it_is_the_id(tmp_path):
    index = {"__index_level_0__": [5, 3], "__index_level_1__": [0, 1]}
    table = read(tmp_path, from_pandas({"id": [1, 2], "a": ["x", "y"], **index}, *index))
    assert (rows(table), table.warnings) == ([["id", "a"], ["1", "x"], ["2", "y"]], [])
    content = from_pandas({"a": ["x", "y"], **index}, *index)
    assert "set it to __index_level_0__" in str(refusal(tmp_path, content))
    assert read_cells(save(tmp_path, content), ReadSettings())[0] == ["a"]
    assert read_table(save(tmp_path, content), ReadSettings(), "__index_level_0__").ids == ["5", "3"]


def test_an_unnamed_range_may_be_the_id(tmp_path):
    content = from_pandas({"a": ["x", "y"]}, evenly(None, 101, 103))
    assert "set it to __index_level_0__" in str(refusal(tmp_path, content))
    assert read_table(save(tmp_path, content), ReadSettings(), "__index_level_0__").ids == ["101", "102"]


def test_a_folder_of_parts(tmp_path):
    files = {
        "part-10.snappy.parquet": {"a": ["z"], "id": [3]},
        "part-2.snappy.parquet": {"id": [1, 2], "a": ["x", "y"]},
        "part-3": b"",
        ".part-2.snappy.parquet.crc": b"crc",
        "_SUCCESS": b"{}",
        "_metadata": {"id": [1]},
    }
    table = read_folder(tmp_path, files)
    assert (rows(table), table.warnings) == ([["id", "a"], ["1", "x"], ["2", "y"], ["3", "z"]], [])


def test_hives_folders_are_columns(tmp_path):
    files = {
        "_zip=007/city=S%C3%A3o%20Paulo%2FSP/0": {"id": [1]},
        "_zip=8/city=__HIVE_DEFAULT_PARTITION__/0": {"id": [2]},
    }
    assert rows(read_folder(tmp_path, files)) == [["id", "_zip", "city"], ["1", "007", "São Paulo/SP"], ["2", "8", ""]]


def test_what_a_folder_may_lack_is_announced(tmp_path):
    table = read_folder(tmp_path, {"0": {"id": [1]}, "1": {"id": [2], "a": ["x"]}, "_temporary/2": {"id": [3]}})
    assert rows(table) == [["id", "a"], ["1", ""], ["2", "x"]]
    assert "has not finished" in table.warnings[0]
    assert table.warnings[1].startswith(f'{tmp_path / "0"}: no column is named "a"')


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({"_SUCCESS": b""}, "no Parquet files"),
        ({"0": {"id": [1]}, "1.csv": b"id\n2\n"}, "1.csv: this is not Parquet"),
        ({"0": {"id": [1]}, "cut": b"PAR1\0"}, "cut: the Parquet data is damaged"),
        ({"0": {"id": [1]}, "_delta_log/0.json": b"{}"}, "Delta Lake"),
        ({"0": {"id": [1]}, "1": {"id": [1]}}, 'the ID "1" is also on line 1'),
        (dict.fromkeys("0123", b""), "limit of 3 files"),
    ],
)
def test_unusable_folders(tmp_path, monkeypatch, files, expected):
    monkeypatch.setattr(parquet_folder, "MAX_PARTS", 3)
    with pytest.raises(DataError, match=expected):
        read_folder(tmp_path, files)


def test_a_folders_stamp_follows_its_parts(tmp_path):
    stamps = [stamp(filled(tmp_path, {"a=1/0": b"x"}))]
    assert stamp(filled(tmp_path, {"_SUCCESS": b""})) == stamps[0]
    stamps += [stamp(filled(tmp_path, files)) for files in ({"a=1/1": b"x"}, {"a=1/1": b"longer"})]
    (tmp_path / "a=1/0").unlink()
    assert len({*stamps, stamp(tmp_path)}) == 4
