"""The columns of weights and of marks for validation, and `data.monotone`, as one party reads them."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from partyd.base.errors import DataError
from partyd.config import DataConfig
from partyd.service.checkpoint import read_own_table
from partyd.table import Column, ReadSettings, describe, read_table
from partyd.table.row_notes import row_marks, row_weights

NOTES = {"weight": "Row weight", "validation": "late"}
SOUND = "id,row weight,age,town,late,class\n1,0,30,a,yes,x\n2,1000,40,b,,y\n3,,50,a,June,\n"


def read(tmp_path, text=SOUND, *, records=False, **settings):
    (path := tmp_path / "data.csv").write_text(text)
    return read_table(path, ReadSettings(**NOTES | settings), "id", "class", records=records)


def of_cells(reader, *cells):
    return reader(Column.of("c", cells), [str(n) for n in range(len(cells))]).tolist()


@given(st.lists(st.floats(0, 1000) | st.sampled_from([0, 1000, -0.0]), max_size=8))
def test_weights_from_0_to_1000_are_read_as_written(weights):
    assert of_cells(row_weights, "0.5", *map(repr, weights)) == [0.5, *weights]


@pytest.mark.parametrize("cell", ["", "-0.01", "1000.01", "NA", "nan", "inf", "1e999", "2x", "50%", "true"])
def test_any_other_weight_is_refused_with_its_place(cell):
    with pytest.raises(DataError, match=r'line 2: "c" is .* for the ID "1", and 1 more'):
        of_cells(row_weights, "1.5", cell, cell)


def test_a_weight_with_two_meanings_is_refused():
    assert of_cells(row_weights, "0,5", "1,000") == [0.5, 1]
    with pytest.raises(DataError, match="can mean 1 or 1000"):
        of_cells(row_weights, "2", "1,000")


def test_marks_are_read_as_people_save_them():
    yes, no = ["yes", "Y", "TRUE", "t", "1", "1.0", "1,00", "WAHR"], ["", " ", "No", "n", "False", "0", "0.0", "FALSCH"]
    assert of_cells(row_marks, *yes, *no) == [True] * 8 + [False] * 8


@pytest.mark.parametrize("cell", ["2", "-1", "0.5", "1,000", "test", "2024-03-01", "NA"])
def test_any_other_mark_is_refused(cell):
    with pytest.raises(DataError, match=r"line 2: .*`data\.respell`"):
        of_cells(row_marks, "yes", cell)


@pytest.mark.parametrize("records", [False, True])
def test_they_are_never_attributes(tmp_path, records):
    table = read(tmp_path, records=records, ignore=["late"])
    assert [column.name for column in table.attributes] == ["age", "town"]
    assert list(table.notes) == ["weight", "validation"]


def test_only_records_may_lack_them(tmp_path):
    assert read(tmp_path, "id,age\n1,30\n", records=True).notes == {}
    with pytest.raises(DataError, match=r'The nearest is "row weight".*`data\.weight`'):
        read(tmp_path, weight="row wieght")


@pytest.mark.parametrize(("name", "key"), [("id", "id"), ("class", "label"), ("late", "validation")])
def test_one_column_has_one_use(tmp_path, name, key):
    with pytest.raises(DataError, match=f"`data.{key}`.* name the same column"):
        read(tmp_path, weight=name)


def test_the_report_shows_them_and_passes_over_rows_without_a_label(tmp_path):
    report = describe(read(tmp_path, monotone={"age": "increasing"}))
    assert report.ok
    assert [(one.name, one.kind) for one in report.columns[-2:]] == [("row weight", "weight"), ("late", "validation")]
    assert 'Weights: "row weight". Marks for validation: "late".' in report.short()


def test_the_report_finds_every_fault(tmp_path):
    table = read(tmp_path, SOUND.replace("June,", "June,x"), monotone={"town": "increasing", "late": "decreasing"})
    errors = [problem.message for problem in describe(table).problems if problem.severity == "error"]
    causes = ['line 4: "row weight" is empty', 'line 4: "late" is "June"', "not an attribute", "not a number or a date"]
    assert all(cause in error for cause, error in zip(causes, errors, strict=True))


def test_a_join_is_bound_to_the_weights_and_marks(tmp_path):
    def fingerprint(text):
        (path := tmp_path / "data.csv").write_text(text)
        return read_own_table(DataConfig(file=path, id="id", label="class", **NOTES))[1]

    assert len(set(map(fingerprint, [SOUND, SOUND.replace("1000", "999"), SOUND.replace("yes", "no")]))) == 3
