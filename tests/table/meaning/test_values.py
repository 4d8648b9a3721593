"""Which value a cell is to a model."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from partyd.table import Column, Domain, ReadSettings
from partyd.table.cells.typed import cell_text
from partyd.table.domain import UNSEEN
from partyd.table.meaning.values import UNREADABLE, read_loose, read_values

AMOUNT = Domain("a", "number", [""], [0.1, 50.0])
GAP = 3


def read(domain, *cells, later=None, **settings):
    """As a file's cells, and as loose ones."""
    both = [ReadSettings(**settings), *([ReadSettings(**later)] if later else [])]
    codes = read_values(domain, Column.of("a", cells), both).by_row().tolist()
    assert read_loose(domain, cells, both).by_row().tolist() == codes
    return codes


@pytest.mark.parametrize(
    "domain",
    [
        Domain("a", texts=["0", "1"]),
        Domain("a", texts=["N", "Y"]),
        Domain("a", texts=["nein", "oui", "unknown"]),
        Domain("a", "number", [], [0.0]),
    ],
)
def test_yes_and_no_are_read_in_any_spelling(domain):
    assert read(domain, "FALSE", "True", "0.0", "1", "f", "t", "No", "yes") == [0, 1] * 4


@pytest.mark.parametrize("texts", [["f", "m"], ["0", "1", "2"], ["N", "S", "T"], ["0", "1", "False", "True"]])
def test_codes_are_not_taken_for_yes_and_no(texts):
    assert read(Domain("a", texts=texts), "yes", "no") == [UNSEEN] * 2


def test_what_is_no_number_is_unreadable_unless_it_can_only_be_a_gap():
    assert read(AMOUNT, "7 kg", "inf", "true", "2024-01-05", "9" * 5000) == [UNREADABLE] * 5
    assert read(AMOUNT, "n/a", "", "7") == [GAP, GAP, 1]
    assert read(Domain("a", "number", [], [5.0]), "n/a", "") == [UNREADABLE, UNSEEN]
    assert read(Domain("a", "number", ["", "?"], [5.0]), "n/a") == [UNREADABLE]
    assert read(Domain("a", texts=["", "DE", "FR"]), "NA") == [UNSEEN]


def test_missing_matches_by_value_in_training_and_in_records():
    settings = ReadSettings(missing=["-99", "7", "9999-12-31"])
    cells = ["-99.0", "-9.9e1", "(99)", "31 Dec 9999", "007", "-99.5"]
    column = Column.of("a", cells, settings)
    assert [column.texts[code] for code in column.codes] == ["", "", "", "", "007", "-99.5"]
    assert Column.of("a", ["7.0"], ReadSettings(missing=["7"], verbatim=["a"])).texts == ["7.0"]
    assert read(AMOUNT, "-99,0", missing=["-99"]) == [GAP]
    assert read(Domain("a", "number", [""], [1.0]), "9,999", missing=["9999"]) == [UNREADABLE]


TEXTS = st.sampled_from(["-1", "7", "70", "1,234", "none", "", "x"])


@given(st.lists(TEXTS, min_size=1, max_size=1), st.lists(TEXTS), st.dictionaries(TEXTS, TEXTS), st.sampled_from(".,"))
def test_later_settings_change_no_cell_that_was_a_value(cells, missing, respell, decimal):
    later = {"missing": missing, "respell": {"a": respell}, "decimal": decimal}
    for before, after in zip(read(AMOUNT, *cells), read(AMOUNT, *cells, later=later), strict=True):
        assert after == before or before < 0


def test_later_settings_add_spellings():
    assert read(AMOUNT, "none", "1,234", later={"missing": ["none"], "decimal": ","}) == [GAP, 1]


def test_one_date_in_another_order_leaves_the_others_readable_and_two_do_not():
    domain = Domain("a", "date", [], [1_709_251_200.0])  # the edge is 2024-03-01
    cells = ["05/01/2024", *(f"{day}/06/2024" for day in range(13, 25)), "06/30/2024"]
    for more, first in (([], 0), (["06/29/2024"], UNREADABLE)):
        assert read_values(domain, Column.of("a", cells + more), [ReadSettings()]).by_row()[0] == first


def test_numpy_values_are_read_as_they_print():
    assert read(AMOUNT, *map(cell_text, [np.float32(0.1), np.float16(0.1), np.float32("nan")])) == [0, 0, GAP]
    assert cell_text(np.True_) == "true"
