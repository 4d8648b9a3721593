"""Workbooks and Parquet, whose cells have types."""

import io
import re
import sys
import zipfile
from datetime import date, datetime, time
from decimal import Decimal

import openpyxl
import pyarrow
import pytest

from tests.table.helpers import cells, parquet, read, refusal, rows, workbook


def edited(content, edit):
    book = openpyxl.load_workbook(io.BytesIO(content))
    edit(book.active)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def test_workbook_cells(tmp_path):
    content = [["id", "n", "day", "flag"], [7.0, 0.1 + 0.2, date(2024, 3, 1), True]]
    content += [["007", 2.0, datetime(2024, 3, 1, 8, 30), None], [1234567890123456, -5, "n/a", False]]
    assert rows(read(tmp_path, workbook(data=content)))[1:] == [
        ["7", "0.3", "2024-03-01", "TRUE"],
        ["007", "2", "2024-03-01 08:30:00", ""],
        ["1234567890123456", "-5", "n/a", "FALSE"],
    ]


def test_stored_numbers_are_never_ambiguous(tmp_path):
    for content in (workbook(data=[["id", "n"], [1, 1.234]]), parquet({"id": [1], "n": [1.234]})):
        numbers = read(tmp_path, content, decimal=",").column("n")
        assert (numbers.scale("number").tolist(), numbers.spellings()) == ([1.234], ["1.234"])


def test_lines_are_the_sheets_row_numbers(tmp_path):
    content = workbook(data=[[], [], [None, "Title"], [None, "id", "a"], [None, 1, "x"], [], [None, 1, "y"]])
    assert 'line 7: the ID "1" is also on line 5' in str(refusal(tmp_path, content))


def test_choosing_a_sheet(tmp_path):
    content = workbook(empty=[], notes=[["Read", "me"]], new=[["id", "a"], [1, "x"]], old=[["id", "a"], [2, "y"]])
    table = read(tmp_path, content)
    assert table.ids == ["1"]
    assert 'sheet "new" is read, and not "old"' in table.warnings[0]
    assert read(tmp_path, content, sheet="Old").ids == ["2"]
    assert '"notes", "new", "old"' in str(refusal(tmp_path, content, sheet="other"))


def test_cells_that_only_look_filled_are_announced(tmp_path):
    for cell in ("#N/A", "=1+1"):
        assert "They are empty" in read(tmp_path, workbook(data=[["id", "a"], [1, cell]])).warnings[0]
    merged = edited(workbook(data=[["id", "a"], [1, "x"], [2]]), lambda sheet: sheet.merge_cells("B2:B3"))
    assert "line 2: merged cells" in read(tmp_path, merged).warnings[0]


def with_results(content, *results):
    """Give each formula a saved result in turn, as XlsxWriter does with 0."""
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(stream := io.BytesIO(), "w") as target:
        for name in source.namelist():
            part = source.read(name)
            for result in results:
                part = re.sub(rb"<v\s*/>|<v></v>", b"<v>%d</v>" % result, part, count=1)
            target.writestr(name, part)
    return stream.getvalue()


def test_formulas_that_were_never_calculated_are_not_zeros(tmp_path):
    data = [[], [None, "id", "a", "b", "c"], [None, 1, "=1+1", "=1-1", 0], [None, 2, "=2+2", "=3+4", 0]]
    table = read(tmp_path, with_results(workbook(notes=[["x"]], data=data), 0, 0, 0, 7))
    assert rows(table)[1:] == [["1", "", "0", "0"], ["2", "", "7", "0"]]
    (warning,) = table.warnings
    assert "line 3: formulas that were never calculated (2 cells in all)" in warning


def test_a_calculated_zero_is_a_zero(tmp_path):
    content = workbook(data=[["id", "a"], [1, "=1-1"]])
    content = edited(content, lambda sheet: setattr(sheet.parent.calculation, "fullCalcOnLoad", False))
    table = read(tmp_path, with_results(content, 0))
    assert (cells(table.column("a")), table.warnings) == (["0"], [])


@pytest.mark.parametrize("epoch", [datetime(1899, 12, 30), datetime(1904, 1, 1)])
def test_dates_before_the_calendar_starts(tmp_path, epoch):
    book = openpyxl.Workbook()
    book.epoch = epoch
    book.active.append([None, "id", "born", "at", "opens"])
    book.active.append([None, 1, date(1950, 3, 1), None, time(0, 0)])
    book.active.append([None, 2, date(1850, 3, 1), datetime(1899, 1, 2, 8, 30), -6])
    book.save(stream := io.BytesIO())
    table = read(tmp_path, stream.getvalue())
    assert rows(table)[1:] == [["1", "1950-03-01", "", "00:00:00"], ["2", "1850-03-01", "1899-01-02 08:30:00", "-6"]]
    (warning,) = table.warnings
    assert "line 3: a date before Excel's calendar starts" in warning


def test_day_zero_among_dates_is_announced(tmp_path):
    table = read(tmp_path, workbook(data=[["id", "born"], [1, date(1950, 3, 1)], [2, date(1899, 12, 31)]]))
    assert "line 3: a time with no day stands among dates" in table.warnings[0]


def test_unusable_workbooks(tmp_path):
    content = workbook(data=[["id", "a"], [1, "x"]])
    assert "damaged" in str(refusal(tmp_path, content[:-40]))
    assert "cells in a sheet" in str(refusal(tmp_path, edited(content, lambda sheet: sheet.cell(5000, 16000, "x"))))
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr("data.csv", "id\n1\n")
    assert "Unpack it" in str(refusal(tmp_path, stream.getvalue()))


def test_parquet_cells(tmp_path):
    columns = {
        "id": [2**62 + 1, 7],
        "n": pyarrow.array([0.1, float("nan")], pyarrow.float32()),
        "sum": [Decimal("1.250"), None],
        "at": [datetime(2024, 3, 1), None],
        "job": pyarrow.array([" cook", None]).dictionary_encode(),
        "tags": [[1], [2]],
    }
    assert '"tags" holds neither' in str(refusal(tmp_path, parquet(columns)))
    table = read(tmp_path, parquet(columns), ignore=["tags"])
    assert table.ids == [str(2**62 + 1), "7"]
    assert [column.spellings()[column.codes[0]] for column in table.attributes] == ["0.1", "1.25", "2024-03-01", "cook"]
    assert [cells(column)[1] for column in table.attributes] == [""] * 4


def test_unusable_parquet(tmp_path, monkeypatch):
    content = parquet({"id": [1]})
    assert "damaged" in str(refusal(tmp_path, content[:-9]))
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    assert "gridid3[parquet]" in str(refusal(tmp_path, content))
