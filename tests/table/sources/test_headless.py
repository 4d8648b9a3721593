"""Files without a header, and headers that look like data."""

import pytest

from partyd.table import ReadSettings, read_cells, read_table
from partyd.trial.pooled import read_pooled, read_records
from tests.support.session import as_csv
from tests.table.helpers import cells, save, workbook

BODIES = {
    "numbers": [[f"{row * 37 % 90}.5", ["blue", "red"][row % 2], ["no", "yes"][row % 3 > 0]] for row in range(30)],
    "words": [[["low", "high"][row % 2], ["s", "m", "l"][row % 3], ["no", "yes"][row % 5 > 0]] for row in range(30)],
    "people": [[f"name {row}", f"2024-01-{row + 1:02}", "ab"[row % 2]] for row in range(30)],
    "counted": [[str(row + 1), str((row + 2) % 3), "ab"[row % 2]] for row in range(30)],
}


@pytest.mark.parametrize("write", [as_csv, lambda rows: workbook(s=rows)], ids=["text", "workbook"])
@pytest.mark.parametrize("body", BODIES.values(), ids=BODIES)
def test_the_first_row_is_kept_with_a_warning(tmp_path, write, body):
    table = read_pooled(save(tmp_path, write(body)), ReadSettings(), None, None)
    assert [column.name for column in table.columns] == ["column1", "column2", "column3"]
    assert list(map(list, zip(*map(cells, table.columns), strict=True))) == body
    [warning] = table.warnings
    assert "line 1: no header" in warning and "`data.header: true`" in warning


@pytest.mark.parametrize("header", [["a", "b", "c"], ["0", "1", "2"], ["name", "2023", "2024"]])
@pytest.mark.parametrize("body", BODIES.values(), ids=BODIES)
def test_a_header_stays_one(tmp_path, header, body):
    assert read_cells(save(tmp_path, as_csv([header, *body])), ReadSettings())[0] == header


@pytest.mark.parametrize("cell", ["", "NA", "#DIV/0!", "inf", "about 5"])
def test_one_odd_cell_makes_no_header(tmp_path, cell):
    rows = [[str(number), *row] for number, row in zip([cell, *range(29)], BODIES["numbers"], strict=True)]
    assert cells(read_cells(save(tmp_path, as_csv(rows)), ReadSettings())[1][0])[0] == cell


def test_the_setting_decides_where_the_file_does_not_show_it(tmp_path):
    path = save(tmp_path, "ann,cook\nbob,vet\n")
    assert read_cells(path, ReadSettings())[0] == ["ann", "cook"]
    table = read_table(path, ReadSettings(header=False), "column1")
    assert (table.ids, table.warnings) == (["ann", "bob"], [])
    assert read_cells(save(tmp_path, as_csv(BODIES["words"])), ReadSettings(header=True))[0] == BODIES["words"][0]


def test_a_single_record_needs_no_header_either(tmp_path):
    training = read_pooled(save(tmp_path, as_csv(BODIES["words"])), ReadSettings(), None, None)
    records = read_records(save(tmp_path, "high,m\n"), ReadSettings(), None, training)
    assert list(map(cells, records.columns)) == [["high"], ["m"]]
    assert read_table(save(tmp_path, "7,m\n"), ReadSettings(), "column1", records=True).ids == ["7"]
