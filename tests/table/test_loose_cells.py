"""Cells that come from a database or a request."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from partyd.table import Column, Domain, ReadSettings
from partyd.table.meaning.values import UNREADABLE, read_loose, read_values

DATES = Domain("a", "date", [""], [1_705_276_800.0])  # the edge is 2024-01-15
NUMBERS = Domain("a", "number", ["", "?"], [10.0])
NOMINAL = Domain("a", texts=["1.234", "1234", "2.5", "2024-01-02", "2024-02-01", "A7"])
TEXTS = ["01/02/2024", "25/06/2024", "06/25/2024", "03/04/2024", "1,234", "1.234", "2,5", "2.5", "1234", "A7", "?", ""]


def encode_cells(domain, cells, settings):
    return read_loose(domain, cells, [settings]).by_row()


@pytest.mark.parametrize(
    ("domain", "cells"),
    [
        (DATES, ["01/02/2024", "25/06/2024"]),
        (DATES, ["01/02/2024", "06/25/2024"]),
        (NUMBERS, ["1,234", "2,5"]),
        (NOMINAL, ["1.234", "A7"]),
    ],
)
def test_another_record_settles_no_doubt(domain, cells):
    doubtful, plain = encode_cells(domain, cells, ReadSettings())
    assert doubtful == UNREADABLE and plain >= 0


@given(
    st.sampled_from([DATES, NUMBERS, NOMINAL]),
    st.lists(st.sampled_from(TEXTS), max_size=4),
    st.sampled_from([None, ".", ","]),
    st.sampled_from([None, "dmy", "mdy", "ymd"]),
    st.sampled_from([{}, {"a": "nominal"}]),
)
def test_each_cell_is_read_as_in_a_file_of_one_row(domain, cells, decimal, date_order, kinds):
    settings = ReadSettings(decimal=decimal, date_order=date_order, kinds=kinds)

    def alone(text):
        return read_values(domain, Column.of("a", [text]), [settings]).by_row()[0]

    assert encode_cells(domain, cells, settings).tolist() == list(map(alone, cells))
