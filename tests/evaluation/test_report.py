"""The report, as source and in a browser."""

import re
from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest

from partyd.evaluation.labels import LabelEvaluation
from partyd.evaluation.report.charts import Axis
from partyd.evaluation.report.page import render_report
from tests.evaluation.browser import look_at, needs_chromium
from tests.evaluation.examples import drawn, numbers, two

HOSTILE = ['</style><script>document.title="ran"</script>', "<img src=x onerror=alert(1)>&amp; é" + "w" * 300]
SIZES = np.random.default_rng(0).normal(10, 3, (2, 400))

EXAMPLES = {
    "two": (drawn(["no", "yes"]), "roc calibration lift deciles classes confusion"),
    "many": (drawn(list("abcdefghi")), "roc calibration lift classes confusion"),
    "one-of-many": (drawn(list("abc")).about("c"), "roc calibration lift deciles classes confusion"),
    "hostile": (drawn(HOSTILE), "roc calibration lift deciles classes confusion"),
    "one-class": (two("n", [0.2]), "classes confusion"),
    "all-zero": (two("ny", [0, 0]), "roc calibration lift deciles classes confusion"),
    "tree": (LabelEvaluation(Counter({(HOSTILE[0], "b"): 3, ("b", "b"): 5}), "b"), "classes confusion"),
    "one-number": (numbers([0], [0]), "calibration errors spread deciles"),
    **{
        f"numbers-{size}": (numbers(SIZES[0] * size, SIZES.mean(axis=0) * size), "calibration errors spread deciles")
        for size in (1, -1e-300, 5e306)
    },
}


def page_of(result, name="fraud"):
    model = SimpleNamespace(model=name, party=name, layer=1, trained="2025-01-02T03:04:05", options={name: name})
    return render_report(result, model)


def test_users_text_adds_no_markup():
    hostile, plain = page_of(drawn(HOSTILE), HOSTILE[0]), page_of(drawn(["a", "b"]))
    assert hostile.isascii()
    assert re.findall("<[^>]*>", hostile) == re.findall("<[^>]*>", plain)


def test_the_page_stays_small_however_many_records_there_are():
    assert len(page_of(drawn(["no", "yes"], records=200_000))) < 100_000


@pytest.mark.parametrize(
    ("values", "unit", "ticks"),
    [
        ((0, 1), 1, "0 0.2 0.4 0.6 0.8 1.0"),
        ((-0.3, 0.9), 40_960, "-20k -10k 0 10k 20k 30k 40k"),
        ((0, 1.4), 1e-30, "0 5e-31 10e-31 15e-31"),
    ],
)
def test_axes_have_round_ticks_in_the_right_places(values, unit, ticks):
    axis = Axis.covering("", *values, unit=unit)
    assert " ".join(axis.ticks.values()) == ticks
    assert [place * unit / 1e-31 for place in axis.ticks] == pytest.approx(
        [float(text.replace("k", "e3")) / 1e-31 for text in ticks.split()]
    )


@needs_chromium
def test_every_kind_of_report_in_a_browser(tmp_path):
    for name, seen in look_at({name: page_of(result) for name, (result, _) in EXAMPLES.items()}, tmp_path):
        result, sections = EXAMPLES[name]
        assert seen["sections"] == sections, name
        assert seen["styled"] and not seen["overflows"] and not seen["strays"], name
        assert seen["title"] == "Evaluation of fraud", "the policy let a script run"
        assert seen["classes"] == list(result.to_json().get("classes", []))
        for shown, measure in zip(seen["values"], result.measures(), strict=True):
            assert shown == "-" if measure.value is None else float(shown) == pytest.approx(measure.value, rel=0.02)
        if name in ("two", "one-of-many"):
            across, up = np.array(seen["points"]).T
            assert np.trapezoid(up, across) == pytest.approx(result.to_json()["auc"], abs=0.002)
