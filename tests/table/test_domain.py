"""Pooled values, and finding a cell among them."""

import msgspec
import pytest

from partyd.base.errors import DataError
from partyd.table import Domain
from tests.table.helpers import column

MARCH = 1709251200.0  # 2024-03-01


def encoded(domain, *cells, **settings):
    return domain.encode(column(*cells, **settings)).tolist()


def test_spellings_merge_into_one_that_the_data_has():
    spellings = [" yes", "YES", "Yes", "cafe\u0301", "café", "", "No", "O\u2019Neil", "o'neil"]
    domain = Domain.of("x", spellings)
    assert domain == Domain.of("x", reversed(spellings))
    assert domain.labels() == ["", "café", "No", "O\u2019Neil", "Yes"]
    assert encoded(domain, "yEs", "CAFÉ", "", "maybe") == [4, 1, 0, -1]


def test_folding_can_be_turned_off():
    domain = Domain.of("x", ["yes", "Yes"], fold_case=False)
    assert encoded(domain, "Yes", "yes", "YES") == [0, 1, -1]


def test_bins_then_strays():
    domain = Domain.of("age", ["?", ""], kind="number", edges=[25, 34.125])
    assert domain.labels() == ["age ≤ 25", "25 < age ≤ 34.125", "age > 34.125", "", "?"]
    assert domain.size == 5
    assert encoded(domain, "-1e9", "25", "25,01", "35", "", "?", "n/a", "4o") == [0, 0, 1, 2, 3, 4, -1, -1]
    assert msgspec.json.decode(msgspec.json.encode(domain), type=Domain) == domain


def test_labels_of_a_top_bin_a_single_bin_and_dates():
    domain = Domain.of("gain", [], kind="number", edges=[0.00001], top=99999)
    assert domain.labels() == ["gain ≤ 0.00001", "gain = 99999"]
    assert encoded(domain, "100000") == [1]
    assert Domain.of("x", [], kind="number").labels() == ["any x"]
    assert Domain.of("d", [], kind="date", edges=[MARCH]).labels() == ["d ≤ 2024-03-01", "d > 2024-03-01"]


def test_an_ambiguous_record_is_an_error_only_where_it_matters():
    domain = Domain.of("x", [], kind="date", edges=[MARCH])
    assert encoded(domain, "01/02/2024", "05/06/2024") == [0, 1]
    assert encoded(domain, "01/06/2024", date_order="dmy") == [1]
    with pytest.raises(DataError, match=r"data\.date_order"):
        encoded(domain, "01/06/2024")


def test_nominal_numbers_and_dates_are_found_in_any_spelling():
    domain = Domain.of("x", ["0.5", "1000", "2024-03-01"])
    assert encoded(domain, "0,50", "1 Mar 2024", "9,999") == [0, 2, -1]
    assert encoded(domain, "1.000") == [1]
    with pytest.raises(DataError, match=r"data\.decimal"):
        encoded(Domain.of("x", ["1.234", "1234"]), "1.234")
