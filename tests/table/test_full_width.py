"""Digits and signs as Chinese, Japanese and Korean keyboards type them."""

import pytest

from tests.table.helpers import column


def wide(text):
    return "".join({" ": "\u3000", "¥": "\uffe5"}.get(letter) or chr(ord(letter) + 0xFEE0) for letter in text)


@pytest.mark.parametrize(
    ("text", "value"), [("12", 12), ("-1.5", -1.5), ("1,234.5", 1234.5), ("5%", 0.05), ("¥300", 300), ("1 200", 1200)]
)
def test_numbers(text, value):
    assert column(wide(text)).scale("number").tolist() == [value]


@pytest.mark.parametrize(
    ("text", "spelling"),
    [
        ("12", "12"),
        ("2024-03-01", "2024-03-01"),
        ("2024/3/1 8:30", "2024-03-01 08:30:00"),
        ("25.03.2024", "2024-03-25"),
        ("1 Mar 2024", "2024-03-01"),
    ],
)
def test_they_are_one_value_with_their_plain_forms(text, spelling):
    assert column(wide(text), text).spellings() == [spelling, spelling]


def test_a_code_stays_as_it_is():
    assert column(wide("007")).spellings() == [wide("007")]
