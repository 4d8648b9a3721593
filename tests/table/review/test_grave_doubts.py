"""Slips that leave a model worthless: a row of totals, a far label, and an attribute that is the label."""

import numpy as np
import pytest

from partyd.table import describe
from tests.support.session import as_csv
from tests.table.helpers import read

ROWS = 200
RANDOM = np.random.default_rng(3)
RENT, SIZE = RANDOM.uniform(400, 2000, ROWS).round(2), RANDOM.uniform(20, 150, ROWS).round(1)
LATE = RANDOM.random(ROWS) < 0.2


def told(tmp_path, clue, columns, *more, label_is_number=False):
    rows = [["id", *columns], *zip(range(ROWS), *columns.values(), strict=True), *more]
    table = read(tmp_path, as_csv([list(map(str, row)) for row in rows]), "y")
    messages = [problem.message for problem in describe(table, label_is_number=label_is_number).problems]
    return [message.partition("data.csv")[2] for message in messages if clue in message]


def changed(cells, **at):
    return [at.get(f"_{row}", cell) for row, cell in enumerate(cells)]


@pytest.mark.parametrize(
    ("row", "why"),
    [
        (["all", "", RENT.sum().round()], 'its "y" is the sum of all others'),
        (["999", SIZE.sum(), 900], 'its "size" is the sum of all others'),
        (["North Total", 4000.5, 50000], 'its ID is "North Total"'),
        (["Average", 80.25, 1200], 'its ID is "Average"'),
        (["999", "Total:", 1200], 'its "size" is "Total:"'),
    ],
)
def test_a_row_of_totals_is_named_by_its_line(tmp_path, row, why):
    [warning] = told(tmp_path, ", line", {"size": SIZE, "y": RENT}, row, label_is_number=True)
    assert warning.startswith(f", line {ROWS + 2}: this looks like a row of totals: {why}.")


@pytest.mark.parametrize("label_is_number", [True, False])
@pytest.mark.parametrize(
    ("slips", "expected"),
    [
        ({"_7": 150000}, ', line 9: the label "150000" lies far from the others, so'),
        ({"_7": -1e300}, ", line 9: the label"),
        ({"_3": -99999, "_50": -99999, "_9": 888888}, ', line 5: the label "-99999" lies far from the others, as do 2'),
    ],
)
def test_a_far_label_is_named_by_its_line(tmp_path, slips, expected, label_is_number):
    [warning] = told(tmp_path, "lies far", {"size": SIZE, "y": changed(RENT, **slips)}, label_is_number=label_is_number)
    assert warning.startswith(expected)


@pytest.mark.parametrize(
    "label", [RENT, RANDOM.lognormal(6, 1.5, ROWS).round(), RENT * LATE, RENT * (np.arange(ROWS) < 3), [5] * ROWS]
)
def test_long_tails_and_many_zeros_are_no_slips(tmp_path, label):
    assert told(tmp_path, "", {"size": SIZE, "y": label}, label_is_number=True) == []


@pytest.mark.parametrize(
    ("attribute", "label", "warns"),
    [
        (np.where(LATE, "written off", "good"), LATE.astype(int), True),
        (np.where(LATE, "court", np.where(SIZE > 80, "paid", "running")), LATE, True),
        (np.where(LATE, "sent", ""), LATE, True),
        (np.where(SIZE > 120, "", ~LATE), LATE, True),
        ((RENT * 1.21).round(), RENT, True),
        (-np.log(RENT).round(4), RENT, True),
        (LATE ^ (SIZE > 140), LATE, False),
        (RENT + 2 * SIZE, RENT, False),
        (SIZE, LATE, False),
        (np.arange(ROWS) < 2, np.arange(ROWS) < 2, False),
    ],
)
def test_an_attribute_that_is_the_label_under_another_name(tmp_path, attribute, label, warns):
    found = told(tmp_path, "may be a copy", {"status": attribute, "y": label})
    assert ['`data.ignore: ["status"]`' in warning for warning in found] == [True] * warns


def test_check_tells_which_nominal_attributes_boosting_orders(tmp_path):
    rows = [["id", "rooms", "zone", "town"], *([str(n), str(n % 3), str(n % 4), "AB"[n % 2]] for n in range(12))]
    report = describe(read(tmp_path, as_csv(rows), kinds={"zone": "nominal"}))
    assert [column.get("boosting_kind") for column in report.to_json()["columns"]] == ["number", None, None]
    assert 'boosting orders even a few numbers or dates: "rooms".' in report.text()
