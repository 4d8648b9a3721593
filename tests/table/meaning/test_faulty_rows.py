"""A faulty row of a records file costs only its own ID."""

import pytest

from partyd.base.errors import DataError
from partyd.table import Domain, ReadSettings
from partyd.table.limits import MAX_LINE_BYTES
from partyd.table.meaning.reader import Reader, read_written
from partyd.table.meaning.values import UNREADABLE
from partyd.table.share import Share

READER = Reader("m", [Domain("town", texts=["Liège"]), Domain("sum", "number", [""], [5.0])], [ReadSettings()], [0, 0])
SOUND = [f"k{n}" for n in range(900)]  # enough for the fast path
FAULTS = {
    "repeated": "bad,Liège,1\nbad,Liège,9".encode(),
    "too many cells": "bad,Liège,1,234".encode(),
    "too few cells": "bad,Liège".encode(),
    "open quote": 'bad,"Liège,1'.encode(),
    "text after a quote": 'bad,"Li"ège,1'.encode(),
    "not UTF-8": b"bad,Li\xe8ge,1",
    "zero byte": b"bad,Li\0ge,1",
    "long cell": b"bad," + b"x" * 5000 + b",1",
    "very long cell": b"bad," + b"x" * 200_000 + b",1",
}


def outcome(path, content, **settings):
    """The IDs that can be answered, and those that are known to be faulty."""
    path.write_bytes(content)
    table = read_written(path, ReadSettings(**settings), "id", None, [])
    codes = [values.by_row() for values in READER.of_table(table)]
    unreadable = {record for row, record in enumerate(table.ids) if any(one[row] == UNREADABLE for one in codes)}
    return [record for record in table.ids if record not in unreadable], unreadable | set(table.lost)


def with_row(row):
    lines = [f"{record},Liège,7".encode() for record in SOUND]
    return b"\n".join([b"id,town,sum", *lines[:300], row, *lines[300:]]) + b"\n"


@pytest.mark.parametrize("share", [None, Share(layer=1, of=1)])
@pytest.mark.parametrize("fault", FAULTS)
def test_only_that_id_is_lost(tmp_path, fault, share):
    assert outcome(tmp_path / "r.csv", with_row(FAULTS[fault]), share=share) == (SOUND, {"bad"})


def test_a_line_past_the_limit(tmp_path):
    assert outcome(tmp_path / "r.csv", with_row(b"bad," + b"x" * MAX_LINE_BYTES + b",1")) == (SOUND, {"bad"})


def test_a_row_with_no_id_costs_nobody(tmp_path):
    assert outcome(tmp_path / "r.csv", with_row(b",Gent,1")) == (SOUND, set())


def test_two_stray_quotes_do_not_swallow_the_rows_between(tmp_path):
    assert outcome(tmp_path / "r.csv", b'id,town,sum\na,"x,1\nb,y,2\nc,z",3\n') == (["b", "c"], {"a"})


def test_a_shifted_id_is_lost_and_the_id_whose_place_it_takes_is_not(tmp_path):
    answered, lost = outcome(tmp_path / "r.csv", b"town,id,sum\nx,7,1\nx,8,2\nlone,7\nx,y,9,2\n")
    assert answered == ["7", "8"] and {"lone", "9"} <= lost


def test_a_file_that_always_leaves_out_last_gaps_loses_nothing(tmp_path):
    assert outcome(tmp_path / "r.csv", b"id,town,sum\na,x\nb,x,1\nc,x\nd,x\n") == (list("abcd"), set())


@pytest.mark.parametrize("content", [b"%PDF-1.7\nid\n", b"town,sum\nx,1\n", b"id,town,sum\na\0,\0,\0\nb\0,\0,\0\n"])
def test_a_fault_of_the_whole_file_is_an_error(tmp_path, content):
    with pytest.raises(DataError):
        outcome(tmp_path / "r.csv", content)
