"""A row of units, and dates as day numbers."""

import pytest

from tests.table.helpers import read, refusal, rows, workbook


@pytest.mark.parametrize(
    "content",
    ["id,city,mass\n,,kg\n1,Gent,70\n", workbook(data=[["id", "city", "mass"], [None, "-", "kg"], [1, "Gent", 70]])],
    ids=["text", "workbook"],
)
def test_a_row_of_units_is_skipped(tmp_path, content):
    table = read(tmp_path, content)
    assert rows(table)[1:] == [["1", "Gent", "70"]]
    assert "kg" not in table.column("mass").texts
    (warning,) = table.warnings
    assert "line 2: a row with no ID and with units" in warning


@pytest.mark.parametrize("first", [",Gent,?", ",Brugge,80", ",Brugge,"])
def test_a_person_without_an_id_is_not_taken_for_units(tmp_path, first):
    assert "line 2: the ID is empty" in str(refusal(tmp_path, f"id,city,mass\n{first}\n1,Gent,70\n"))


@pytest.mark.parametrize("name", ["joined", "StartDate", "paid_on", "date of birth"])
def test_day_numbers_are_announced(tmp_path, name):
    content = f"id,{name}\n1,45352\n2,\n3,43960.5\n"
    (warning,) = read(tmp_path, content).warnings
    assert "45352 would be 2024-03-01" in warning
    assert read(tmp_path, content, kinds={name: "number"}).warnings == []


@pytest.mark.parametrize(("name", "cell"), [("salary", 45352), ("paid to date", 45352), ("date", 20240301)])
def test_other_numbers_are_not_suspected(tmp_path, name, cell):
    assert read(tmp_path, f"id,{name}\n1,{cell}\n").warnings == []
