"""Files that older releases of the readers' libraries refuse. `.ci/lowest` runs these on the floors."""

import io
import zipfile
from datetime import UTC, datetime

import pyarrow
import pytest

from tests.table.helpers import cells, parquet, read, workbook


def with_error(code):
    """A workbook whose first value is this error, as Excel stores it."""
    edited = io.BytesIO()
    plain = workbook(data=[["id", "a"], [1, "#N/A"], [2, "x"]])
    with zipfile.ZipFile(io.BytesIO(plain)) as source, zipfile.ZipFile(edited, "w") as target:
        assert b't="e"><v>#N/A' in source.read("xl/worksheets/sheet1.xml")
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(b"#N/A", code.encode()))
    return edited.getvalue()


@pytest.mark.parametrize("code", ["#SPILL!", "#CALC!", "#FIELD!", "#BLOCKED!", "#GETTING_DATA"])
def test_a_newer_error_of_excel_is_an_empty_cell(tmp_path, code):
    assert cells(read(tmp_path, with_error(code)).column("a")) == ["", "x"]


@pytest.mark.parametrize("zone", ["+05:30", "-08:00", "UTC"])
def test_a_time_may_have_a_fixed_offset(tmp_path, zone):
    moment = datetime(2024, 3, 1, 8, 30, tzinfo=UTC)
    content = parquet({"id": [1], "at": pyarrow.array([moment], pyarrow.timestamp("us", zone))})
    assert read(tmp_path, content).column("at").scale("date").tolist() == [moment.timestamp()]
