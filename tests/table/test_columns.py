"""Numbers, dates and nominal values."""

import math
from datetime import UTC, datetime

import numpy as np
import pytest

from partyd.base.errors import DataError
from partyd.table import Profile
from partyd.table.nominal import check_nominal
from tests.table.helpers import cells, column

AGES = [str(age) for age in range(20, 37)]


def scaled(kind, *texts, **settings):
    coded = column(*texts, **settings)
    return coded.scale(kind)[coded.codes].tolist()


def moment(*parts):
    return datetime(*parts, tzinfo=UTC).timestamp()


NUMBERS = {
    1.5: ["1.5", "1,5", "+1.50", "15e-1", "150%", "$1.50", "1,50 €", "\uff11\uff0e\uff15"],
    1234.5: ["1,234.50", "1.234,50", "1 234,5", "1\u202f234,5", "1'234.5", "1.2345E+3"],
    1234567: ["1,234,567", "1.234.567", "12,34,567"],
    -0.125: ["-0.125", "−0,125", "(0.125)", "0,125-", "-.125", "-$0.125", "$-0.125"],
    1000: ["1e3", "1000.", "01000"],
}


@pytest.mark.parametrize("number", NUMBERS)
def test_spellings_of_a_number(number):
    assert set(scaled("number", *NUMBERS[number])) == {number}


def test_three_decimals_before_an_exponent_are_no_thousands():
    assert scaled("number", "5.439E+01") == scaled("number", "5,439E+01") == [54.39]


def test_minus_zero_is_zero():
    assert [math.copysign(1, zero) for zero in scaled("number", "-0", "-0.0", "-1e-999")] == [1, 1, 1]


@pytest.mark.parametrize("text", ["1e999", "9" * 400, "1,23,4", "1.2.3", "--1", "1_000", "0x10", "5more", "1 2", "½"])
def test_a_malformed_number_is_neither_number_nor_stray(text):
    assert not column(*AGES, text).profile().numbers
    with pytest.raises(DataError, match=r"line 18: .* is not a number"):
        scaled("number", *AGES, text)


def test_the_column_or_the_setting_settles_the_decimal_mark():
    assert scaled("number", "1,234", "2.5") == [1234, 2.5]
    assert scaled("number", "1,234", "2,5") == [1.234, 2.5]
    assert scaled("number", "1,234", "2", decimal=",") == [1.234, 2]
    assert scaled("number", "1,234", "2,5", "3.5", decimal=".") == [1234, 2.5, 3.5]


@pytest.mark.parametrize(
    ("kind", "texts", "settings", "expected"),
    [
        ("number", ["7", "1,234"], {}, r"line 2: .* can mean 1.234 or 1234. Set `data.decimal`"),
        ("number", ["1.234", "2,5", "3.5"], {}, "Set `data.decimal`"),
        ("number", ["1.234", "2.5"], {"decimal": ","}, "do not fit `data.decimal`"),
        ("date", ["01/02/2024"], {}, "2024-01-02 or 2024-02-01. Set `data.date_order`"),
        ("date", ["24-03-01"], {}, "Set `data.date_order`"),
        ("date", ["01/02/2024", "12/25/2024"], {"date_order": "dmy"}, "do not fit `data.date_order`"),
    ],
)
def test_ambiguity_names_the_setting(kind, texts, settings, expected):
    coded = column(*texts, **settings)
    assert getattr(coded.profile(), f"{kind}s")
    for use in (lambda: coded.scale(kind), coded.spellings):
        with pytest.raises(DataError, match=expected) as caught:
            use()
        assert caught.value.public == f"its table has ambiguous {kind}s"


def test_rows_that_are_left_out_still_show_the_convention():
    assert column("01/03/2024", "25/03/2024").take(np.array([0])).scale("date").tolist() == [moment(2024, 3, 1)]


def test_spellings_of_a_date():
    texts = ["2024-03-01", "2024/3/1", "01/03/2024", "1.3.2024", "1 Mar 2024", "01-MAR-24", "March 1st, 2024"]
    texts += ["20240301", "2024-03", "2024-03-01T01:00:00+01:00", "2024-02-29 19:00-05", "01/03/2024 12:00 AM"]
    assert set(scaled("date", *texts, date_order="dmy")) == {moment(2024, 3, 1)}
    assert scaled("date", "3/1/2024 1:30 pm", "12/25/1950") == [moment(2024, 3, 1, 13, 30), moment(1950, 12, 25)]
    assert scaled("date", "1/25/39", "1/25/40") == [moment(2039, 1, 25), moment(1940, 1, 25)]
    assert scaled("date", "1/25/39", first_year=1930) == [moment(1939, 1, 25)]
    for text in ("2023-02-29", "13/13/2024", "2024-03-01 25:00", "1.2.10", "1 Foo 2024"):
        assert not column(text).profile().dates


def test_profiles():
    assert column(*AGES).profile() == Profile(numbers=True, dates=False, many=True)
    assert not column(*AGES[1:], "36.0", "?", "").profile().many
    assert column("2024-03-01", "n/a").profile() == Profile(numbers=False, dates=True, many=False)
    assert column().profile() == column("", "?").profile() == Profile(numbers=True, dates=True, many=False)
    assert column(*AGES, *"abcde").profile() == Profile(numbers=False, dates=False, many=False)
    assert column("1", kinds={" X": "number"}).profile().kind == "number"
    assert column("", edges={"x": ["1970-01-02"]}).profile() == Profile(True, True, False, "date", [86400.0])


def test_gaps_leave_a_column_numeric():
    gaps = ["", "?", "n/a", "N/A", "inf", "NaN"]
    assert column(*AGES, *gaps).profile().numbers
    assert np.isnan(scaled("number", *AGES, *gaps)).tolist() == [False] * 17 + [True] * 6


def test_nominal_spellings():
    assert column("0,50", "2.0", "1.000,0", "-0", "?").spellings() == ["0.5", "2", "1000", "0", "?"]
    assert column("01/03/2024", "25/03/2024 08:00").spellings() == ["2024-03-01", "2024-03-25 08:00:00"]
    codes = ["007", "7", "5more", "+1", "12E3", "01.10", "10%", "20240301", "2024-03", "1" * 20, "=1+1"]
    assert column(*codes).spellings() == codes
    assert column("1,234", "A1").spellings() == ["1,234", "A1"]
    assert column("1.1", "1.10", verbatim=["X"]).spellings() == ["1.1", "1.10"]
    assert column("1,234", kinds={"x": "nominal"}).spellings() == ["1,234"]


def test_a_spelling_does_not_depend_on_the_other_rows():
    assert column("0.50", "1+").spellings()[0] == column("0.50").spellings()[0]


def test_take_drops_unused_texts_and_keeps_lines():
    taken = column("a", "b", "c", "b").take(np.array([3, 2, 1]))
    assert (taken.texts, cells(taken), taken.line(1)) == (["b", "c"], ["b", "c", "b"], 3)
    assert taken.take(np.array([], int)).texts == []


@pytest.mark.parametrize(
    "texts", [[f"name {n}" for n in range(14)], [f"name {n % 80}" for n in range(100)], ["a@b.org", "c@d.org", ""]]
)
def test_nearly_unique_columns_are_refused(texts):
    with pytest.raises(DataError, match=r"`data\.ignore: ") as caught:
        check_nominal(column(*texts))
    assert caught.value.public == "its table has a column that is nearly unique per row"
    check_nominal(column(*texts, kinds={"x": "nominal"}))


@pytest.mark.parametrize("texts", [[], list("abcde"), AGES[1:], [f"land {n % 25}" for n in range(40)]])
def test_small_honest_columns_pass(texts):
    assert check_nominal(column(*texts)) is None


def test_a_typing_slip_is_named_when_it_makes_numbers_nominal():
    with pytest.raises(DataError, match='binned as numbers but for "4o" on line 18'):
        check_nominal(column(*AGES, "4o"))


def test_a_spreadsheets_error_cells_leave_a_column_numeric():
    assert column(*map(str, range(20)), "#DIV/0!", "#N/A").profile() == Profile(numbers=True, dates=False, many=True)
