"""Only a party's own `data.kinds` sends its many numbers out as values."""

import pytest

from partyd.base.errors import DataError
from partyd.table import ReadSettings
from partyd.training.prepared import Needs
from tests.support.session import cut
from tests.training.preparing.helpers import Preparing

SALARIES = [2000 + 7 * n for n in range(20)] * 3  # too often repeated to count as nearly unique
DATES = [f"2024-03-{day:02}" for day in range(1, 21)] * 3
NOMINAL = ReadSettings(kinds={"x": "nominal"})
BOOSTING = Needs(bins_any_numbers=True)


def refusal(preparing):
    with pytest.raises(DataError) as caught:
        preparing.run()
    assert not preparing.world.received(step="union") and not preparing.world.received(step="edge-")
    assert not any(map(str.isdigit, caught.value.public))
    return str(caught.value)


@pytest.mark.parametrize("needs", [Needs(), BOOSTING], ids=["id3", "boost"])
@pytest.mark.parametrize(
    ("good", "bad", "expected"),
    [
        (SALARIES, [*SALARIES, "2500 EUR"], 'line 62: "2500 EUR" in "x" is not a number'),
        (SALARIES, ["?", "#DIV/0!", 2100, "2500 EUR"], 'line 5: "2500 EUR"'),
        (SALARIES, [*SALARIES, *"abcde"], 'line 62: "a" in "x" is not a number, and nor are 4 other'),
        (SALARIES, [f"{n} EUR" for n in SALARIES], 'line 2: "2000 EUR" in "x" is not a number or a date'),
        (SALARIES, list("abcdef"), 'line 2: "a"'),
        ([2100, 2200], [*SALARIES, "2500 EUR"], "line 62"),
        (DATES, [*DATES, 45352], 'line 62: "45352" in "x" is not a date'),
    ],
    ids=["one cell", "few rows", "many strays", "all with a unit", "all text", "its own numbers", "one serial number"],
)
def test_the_party_with_the_odd_cell_refuses_with_its_line(good, bad, expected, needs):
    preparing = Preparing.of_attribute(good, bad, good, needs=needs)
    assert f"p12.csv, {expected}" in refusal(preparing)
    assert "EUR" not in str(preparing.told["p11"] + preparing.told["p13"])


def test_dates_against_serial_numbers_are_explained_to_both():
    preparing = Preparing.of_attribute(DATES, ["", 45352, 45353])
    refusal(preparing)
    assert 'line 2: "x" reads as dates here' in preparing.told["p11"][0]
    assert 'line 3: "x" reads as numbers here' in preparing.told["p12"][0]


def test_an_older_peer_is_sent_nothing_new_in_a_refusal():
    preparing = Preparing.of_attribute(SALARIES, ["2500 EUR"], older=["p12"])
    refusal(preparing)
    assert not preparing.world.received(step="refusal")


@pytest.mark.parametrize("own", [SALARIES, DATES, [2100, 2200], [*SALARIES, "2500 EUR"]])
def test_a_peers_kinds_sends_out_no_numbers(own):
    assert "p11.csv: another layer's `data.kinds`" in refusal(
        Preparing.of_attribute(own, SALARIES, settings={"p12": NOMINAL})
    )


def test_a_peers_kinds_sends_out_no_names():
    names = [f"{first} {last}" for first in "abcde" for last in "vwxyz"]
    assert "point to people" in refusal(Preparing.of_attribute(names, ["a v"], settings={"p12": NOMINAL}))


@pytest.mark.parametrize("needs", [Needs(), BOOSTING], ids=["id3", "boost"])
@pytest.mark.parametrize(
    ("layers", "nominal_at", "size"),
    [
        ([SALARIES, [*SALARIES, "2500 EUR"]], ["p11", "p12"], 21),
        ([SALARIES, ["none"]], ["p11"], 21),
        ([range(16), [2, "5more"]], [], 17),
        ([[2, 3], [3, 4]], ["p12"], 3),
    ],
    ids=["all agree", "the other has no number", "few numbers", "few and a peer's kinds"],
)
def test_what_stays_nominal(layers, nominal_at, size, needs):
    layers = [list(cells) * 2 for cells in layers]
    domain = Preparing.of_attribute(*layers, settings=dict.fromkeys(nominal_at, NOMINAL), needs=needs).domain()
    assert (domain.kind, domain.size) == ("nominal", size)


def test_a_single_layer_sends_no_values_and_so_may_keep_an_odd_cell():
    files = cut(["x", "class"], [[[cell, "y"] for cell in [*SALARIES, "2500 EUR"]]], 2)
    assert Preparing(files).domain().size == 21


@pytest.mark.parametrize(("cells", "kind"), [([1, 2], "number"), (DATES[:2], "date"), (["a", "b"], "nominal")])
def test_boosting_bins_even_a_few(cells, kind):
    assert Preparing.of_attribute(cells, ["?"], needs=BOOSTING, bins=2).domain().kind == kind
