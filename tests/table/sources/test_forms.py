"""The ways in which a text file may be saved."""

import gzip
import io
import subprocess
import sys

import pytest

from partyd.base.errors import DataError
from partyd.table import ReadSettings, mangled_ids, read_cells, read_ids, read_table
from tests.table.helpers import cells, read, rows, save

CLEAN = "id,city,fraud\n007,Zürich,yes\n7,Orléans,no\n"
ROWS = [line.split(",") for line in CLEAN.splitlines()]
FORMS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 LE, no mark": CLEAN.encode("utf-16-le"),
    "UTF-16 BE, no mark": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "CR CR LF": CLEAN.replace("\n", "\r\r\n"),
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "sep line": "sep=:\n" + CLEAN.replace(",", ":"),
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "title": "Customers, all of them\n" + CLEAN,
    "padded title": "Customers,,\nExported,today,\n,,\n" + CLEAN,
    "title with a quote": '"Top" customers\n' + CLEAN,
    "blank rows": "\n" * 100 + CLEAN.replace("\n", "\n\n,,\n , ,\n"),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "trailing separators in rows only": CLEAN.replace("s\n", "s,\n"),
    "no final line end": CLEAN.rstrip(),
    "end-of-file mark": CLEAN + "\x1a",
    "padded cells": CLEAN.replace(",", " ,\xa0"),
    "padded quotes": CLEAN.replace("Zürich", ' "Zürich" '),
    "decomposed accents": CLEAN.replace("é", "e\u0301"),
    "two exports joined": CLEAN.replace("\n7,", "\n\ufeffid,city,fraud\n7,"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_table(tmp_path, form):
    assert rows(read(tmp_path, FORMS[form], "fraud")) == ROWS


@pytest.mark.parametrize("form", FORMS)
def test_every_form_is_read_without_knowing_the_id_column(tmp_path, form):
    header, columns = read_cells(save(tmp_path, FORMS[form]), ReadSettings())
    assert [header, *map(list, zip(*map(cells, columns), strict=True))] == ROWS


def test_quoted_text_is_one_cell(tmp_path):
    table = read(tmp_path, '"id","kind"\r\n1,"Smith, ""Jo"""\r\n2,"two\r\nlines"\r\n3,5" disk\r\n')
    assert cells(table.column("kind")) == ['Smith, "Jo"', "two\nlines", '5" disk']


def test_decimal_commas_do_not_pass_for_the_separator(tmp_path):
    assert read_cells(save(tmp_path, "a;b\n1,5;2,5\n3,5;4,5\n"), ReadSettings())[0] == ["a", "b"]


def test_a_short_header_is_not_taken_for_a_title(tmp_path):
    with pytest.raises(DataError, match="line 2: the row has 3 cells"):
        read_cells(save(tmp_path, "a,b\n1,x,y\n2,x,z\n"), ReadSettings())


def test_columns_match_whatever_their_order_case_and_spaces(tmp_path):
    table = read(tmp_path, "Job, ID ,Anne\u0301e  de naissance\ncook,a1,1990\n", "JOB")
    assert table.ids == ["a1"]
    assert cells(table.label) == ["cook"]
    assert cells(table.column("année de Naissance")) == ["1990"]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (CLEAN.encode("cp1252"), 'line 2: not UTF-8, so read as Windows-1252, which gives "Zürich"'),
        ("Report\n" + CLEAN, "line 2: taken as the header"),
        ("id,a,b\n1,x,y\n2,x\n", "line 3: fewer cells"),
        (",id,a\n0,1,x\n", "column 1 has no name"),
        ('id,a\n1,"\n2,"\n', "line 2: a quoted cell runs over lines"),
        ("id,a\n1,x\nid,a\n2,y\n", "line 3: the header again"),
    ],
)
def test_guesses_are_announced(tmp_path, content, expected):
    (warning,) = read(tmp_path, content).warnings
    assert expected in warning


def test_settings_overrule_guesses(tmp_path):
    content = "id:x\nid:город\n1:Москва\n".encode("cp1251")
    table = read(tmp_path, content, encoding="cp1251", separator=":", header_line=2)
    assert (rows(table), table.warnings) == ([["id", "город"], ["1", "Москва"]], [])


def test_a_stale_encoding_setting_is_noticed(tmp_path):
    assert "looks like UTF-8" in read(tmp_path, CLEAN, encoding="latin-1").warnings[0]


def test_missing_markers_are_text_unless_listed(tmp_path):
    content = "id,a\nNA,NA\n2,None\n3,null\n4,?\n5,\n"
    assert cells(read(tmp_path, content).column("a")) == ["NA", "None", "null", "?", ""]
    table = read(tmp_path, content, missing=["na", "?"])
    assert cells(table.column("a")) == ["", "None", "null", "", ""]
    assert table.ids[0] == "NA"


def test_unlabelled_rows_are_left_out_of_training_only(tmp_path):
    content = "id,a,y\n1,p,yes\n2,q,\n3,q,?\n"
    table = read(tmp_path, content, "y", missing=["?"])
    assert (table.ids, table.column("a").texts, table.label.texts) == (["1"], ["p"], ["yes"])
    assert "line 3: no label. Training leaves out 2 rows" in table.warnings[0]
    path = save(tmp_path, content)
    assert read_table(path, ReadSettings(), "id", "y", records=True).ids == ["1", "2", "3"]
    assert read_table(path, ReadSettings(), "id", "absent", records=True).label is None


def test_no_rows_and_no_attributes(tmp_path):
    assert rows(read(tmp_path, "id,a,y", "y")) == [["id", "a", "y"]]
    assert read(tmp_path, "id,y\n1,no\n", "y").attributes == []
    assert read(tmp_path, "id\n1\n2\n").ids == ["1", "2"]


def test_ignored_columns_are_not_read(tmp_path):
    table = read(tmp_path, f"id,Notes,email,a\n1,{'x' * 9000},m,p\n", ignore=["notes", "e-mail"])
    assert [column.name for column in table.attributes] == ["email", "a"]
    assert 'names "e-mail", but no column has that name. The nearest is "email"' in table.warnings[0]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_id_lists(tmp_path, monkeypatch, encoding):
    content = '007\r\n\r\n 7 \r\n"a,b"\r\ne\u0301\r\n7'.encode(encoding)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
    assert read_ids(save(tmp_path, content)) == read_ids("-") == ["007", "7", "a,b", "é", "7"]


@pytest.mark.parametrize("mangled", ["1.23457E+18", "1,23457E+18", "7.0", "1,234", "123456789012345000", "3-Mar"])
def test_mangled_ids_get_a_hint(mangled):
    assert mangled in mangled_ids(["12", mangled])
    assert mangled_ids(["007", "7", "1E5", "C-1.0", "1.2"]) is None


def test_settings_load_without_numpy():
    code = "import sys; from partyd.table import ReadSettings; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_a_header_alone_is_announced(tmp_path):
    table = read(tmp_path, "id,a\n,\n")
    assert table.ids == []
    assert "no rows stand below the header" in table.warnings[0]
