"""Files that cannot be used are refused with place, cause and mend, and other parties hear only the kind of fault."""

import gzip

import pytest

from partyd.base.errors import ConfigError, DataError
from partyd.base.yaml_file import read_yaml
from partyd.table import ReadSettings, limits, read_table
from partyd.table.nominal import check_nominal
from partyd.table.sources import files
from tests.table.helpers import column, read, refusal

LONG = "id,a\n" + "".join(f"secret{row},x\n" for row in range(3000))


@pytest.mark.parametrize(
    ("content", "expected", "public"),
    [
        ('id,a\nsecret,"x\ny"\n\n secret,z\n', 'line 5: the ID "secret" is also on line 2', "has a repeated ID"),
        (LONG + "secret5,x\n", 'line 3002: the ID "secret5" is also on line 7', "has a repeated ID"),
        (LONG + "secret5 ,x\n", 'line 3002: the ID "secret5" is also on line 7', "has a repeated ID"),
        ("id,a\n1.23457E+18,x\n1.23457E+18,y\n", "a spreadsheet has rounded", "has a repeated ID"),
        ("id,a\n1,x\n ,secret\n", "line 3: the ID is empty", "has an empty ID"),
        (LONG + ",x\n", "line 3002: the ID is empty", "has an empty ID"),
        ("id,a\n1,x,secret\n2,y,z\n", "line 2: the row has 3 cells", "has a row with too many cells"),
        (LONG + "1,x,y\n2\n", "line 3002: the row has 3 cells", "has a row with too many cells"),
        ("\nid,Secret,secret \n", "line 2: columns 2 and 3 are both named", "has two columns of one name"),
        ("id,a,ID\n", "columns 1 and 3", "has two columns of one name"),
        ("ids,a\n1,x\n", 'The nearest is "ids"', "lacks its ID column"),
        ('id,a\n1,"secret\n2,x\n', "line 2: a quote is left open", "has a misplaced quote"),
        ('id,a\n1,"x\n2,y\n3,"z\n', "line 2: a quote is left open", "has a misplaced quote"),
        ("id,a\n1,é\n".encode() + b"2,\xe9\n", "line 3: this is not utf-8", "is in an unknown encoding"),
        ("id,a\n1,x\n2,\0\n", "line 3: a zero byte", "is not text"),
        (" \n\n", "the file is empty", "has no header"),
        (gzip.compress(LONG.encode())[:-20], "cut short", "is damaged"),
        (b"\xd0\xcf\x11\xe0" + bytes(20), "an .xls workbook", "is in a format that is not read"),
        ('[{"id": 1}]', "this is JSON", "is in a format that is not read"),
    ],
    ids=lambda value: repr(value[-24:]) if isinstance(value, str) else "bytes",
)
def test_faults(tmp_path, content, expected, public):
    error = refusal(tmp_path, content)
    assert str(error).startswith(str(tmp_path / "data.csv"))
    assert expected in str(error)
    assert error.public == f"its table {public}"


def test_absent_file_and_absent_label(tmp_path):
    with pytest.raises(DataError, match="Check the path"):
        read_table(tmp_path / "none.csv", ReadSettings(), "id")
    assert "data.label" in str(refusal(tmp_path, "id,a\n", "y"))
    assert "the same column" in str(refusal(tmp_path, "id,a\n", "ID"))


def test_messages_escape_control_characters(tmp_path):
    assert '"\\x1b[2J"' in str(refusal(tmp_path, "id\n\x1b[2J\n\x1b[2J\n"))


def test_limit_on_rows(tmp_path):
    assert "16,777,215 rows" in str(refusal(tmp_path, b"id\n" + b"1\n" * (limits.MAX_ROWS + 100)))


@pytest.mark.parametrize(
    ("limit", "unit", "table"),
    [
        (limits.MAX_ATTRIBUTES, "attributes", lambda size: "id,y," + ",".join(f"a{n}" for n in range(size))),
        (limits.MAX_CLASSES, "classes", lambda size: "id,y\n" + "".join(f"{n},c{n}\n" for n in range(size))),
        (limits.MAX_CELL_BYTES, "bytes in a cell", lambda size: "id,y\n1,é" + "x" * (size - 2)),
        (limits.MAX_CELL_BYTES, "bytes in a cell", lambda size: "id,y\n" + "1" * size + ",x"),
    ],
)
def test_limits_are_exact(tmp_path, limit, unit, table):
    read(tmp_path, table(limit), "y")
    assert f"limit of {limit:,} {unit}" in str(refusal(tmp_path, table(limit + 1), "y"))


def test_limit_on_values():
    values = [f"v{n}" for n in range(limits.MAX_VALUES + 1)]
    check_nominal(column(*values[1:] * 2))
    with pytest.raises(DataError, match="4,096 values"):
        check_nominal(column(*values, kinds={"x": "nominal"}))


def test_limits_on_huge_cells_lines_and_files(tmp_path, monkeypatch):
    assert "bytes in a cell" in str(refusal(tmp_path, "id,a\n1," + "x" * 200_000))
    assert "bytes in a line" in str(refusal(tmp_path, b"id\n" + b"," * (limits.MAX_LINE_BYTES + 1)))
    monkeypatch.setattr(files, "MAX_FILE_BYTES", len(LONG) - 1)
    assert "bytes in a file" in str(refusal(tmp_path, LONG))
    assert "bytes in a file" in str(refusal(tmp_path, gzip.compress(LONG.encode())))


@pytest.mark.parametrize(
    ("yaml", "expected"),
    [
        ("encoding: klingon", "data.encoding"),
        ("encoding: hex", "data.encoding"),
        ("separator: ';;'", "data.separator"),
        ("edges: {age: [30, 20]}", "must rise"),
        ("edges: {age: [30, 2024-03-01]}", "all numbers, or all dates"),
        ("edges: {age: [01/02/2024]}", "all numbers, or all dates"),
        ("edges: {age: [.inf]}", "all numbers, or all dates"),
        ("edges: {age: []}", "must list from 1"),
        ("{edges: {age: [30]}, kinds: {Age: nominal}}", "says nominal"),
        ("kinds: {age: number, Age: date}", "one column twice"),
    ],
)
def test_bad_settings(tmp_path, yaml, expected):
    (tmp_path / "settings.yaml").write_text(yaml)
    with pytest.raises(ConfigError, match=expected):
        read_yaml(tmp_path / "settings.yaml", ReadSettings)
