"""The report, as source and in a browser."""

import html
import json
import re
import shutil
import subprocess
from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest

from partyd.evaluation.labels import LabelEvaluation
from partyd.evaluation.report.charts import Axis
from partyd.evaluation.report.page import render_report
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


# Looks at each page from a frame around it, once as wide as a desk and once as a phone.
DRIVER = """<pre id="log"></pre><script>
function look(frame) {
  const page = frame.contentDocument, all = (selector) => [...page.querySelectorAll(selector)];
  const inside = (mark) => {
    const box = mark.getBBox(), view = mark.ownerSVGElement.viewBox.baseVal;
    return box.x > 0 && box.y > 0 && box.x + box.width < view.width && box.y + box.height < view.height;
  };
  const roc = page.querySelector("#roc polyline.s0"), guide = page.querySelector("#roc .guide")?.getBBox();
  const share = (p) => [(p.x - guide.x) / guide.width, 1 - (p.y - guide.y) / guide.height];
  const seen = {
    sections: all("section").filter((one) => one.offsetHeight).map((one) => one.id).join(" "),
    styled: frame.contentWindow.getComputedStyle(page.querySelector("main")).display == "flex",
    overflows: page.documentElement.scrollWidth > frame.width,
    strays: all("polyline, circle, rect").filter((mark) => !inside(mark)).length,
    values: all("#measures .value").map((one) => one.textContent),
    classes: all("#classes tbody th").map((one) => one.textContent),
    points: [...(roc?.points ?? [])].map(share),
  };
  page.body.append(Object.assign(page.createElement("script"), { text: "document.title = 'ran'" }));
  log.append(JSON.stringify([frame.name, { ...seen, title: page.title }]), "\\n");
}
</script>"""


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
def test_every_kind_of_report_in_a_browser(tmp_path):
    frames = []
    for name, (result, _) in EXAMPLES.items():
        (tmp_path / f"{name}.html").write_text(page_of(result))
        frames += [f'<iframe name={name} src={name}.html width={w} onload="look(this)"></iframe>' for w in (1300, 380)]
    (tmp_path / "driver.html").write_text(DRIVER + "".join(frames))
    flags = ["--headless", "--no-sandbox", "--allow-file-access-from-files", f"--user-data-dir={tmp_path / 'profile'}"]
    offline = ["--disable-background-networking", "--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND"]
    command = ["chromium", *flags, *offline, "--dump-dom", (tmp_path / "driver.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout
    looks = [json.loads(line) for line in html.unescape(re.search('"log">(.*?)</pre>', dom, re.S)[1]).splitlines()]

    assert len(looks) == len(frames)
    for name, seen in looks:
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
