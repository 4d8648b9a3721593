"""The report of every kind of model at every kind of member, and the command."""

import json
import re
import stat

import numpy as np
import pytest
import yaml
from click.testing import CliRunner
from msgspec.structs import replace

from partyd.cli import main
from partyd.learners.boosting.model import Importance
from partyd.learners.formats import render
from partyd.learners.store import ModelStore
from partyd.reporting.curve import Curve
from partyd.reporting.page import report_page
from partyd.reporting.report import Report
from partyd.reporting.text import report_text
from partyd.table import Domain
from tests.evaluation.browser import look_at, needs_chromium
from tests.learners.by_hand import COLUMNS, boosted_views, tree_views
from tests.reporting.examples import drawn, validated

TWO = validated(["no", "yes"], *drawn(2), kept=12, grown=17, helpers=["h1"])


def card(validation="", own="attributes"):
    return " ".join(f"summary terms constraints rows grid {own} {validation} roles disclosed".split())


DATA, RANKED = card(), card("curve roc calibration lift deciles classes confusion")
EXAMPLES = {
    "two": (TWO["p21"], RANKED),
    "other-column": (TWO["p12"], DATA),
    "helper": (TWO["h1"], card(own="")),
    "one-tree": (validated(["no", "yes"], *drawn(2), kept=1)["p21"], RANKED),
    "thousand": (validated(["no", "yes"], *drawn(2), kept=900, grown=1000)["p21"], RANKED),
    "one-class": (
        validated(["no", "yes"], np.ones(100, int), np.ones((100, 1)))["p21"],
        card("curve classes confusion"),
    ),
    "many": (validated(list("abcd"), *drawn(4))["p21"], card("curve classes confusion")),
    "number": (validated([], *drawn(0), kept=30, grown=35)["p21"], card("curve")),
    "no-loss": (validated([], np.full(100, 38.5), np.full((100, 1), 38.5))["p21"], card("curve")),
    "explained": (
        replace(TWO["p11"], importance=Importance(attributes=[0.25, 0], columns=[0.25, 0.75])),
        card("columns importance"),
    ),
    "plain": (boosted_views()[0]["p21"], DATA),
    "id3": (tree_views()["p21"], DATA),
    "id3-helper": (tree_views(helpers=["h1"])["h1"], card(own="")),
}


@pytest.mark.parametrize("name", EXAMPLES)
def test_every_model_has_a_report_in_each_form(name):
    view, sections = EXAMPLES[name]
    report = Report.of(view)
    facts, text, page = (
        json.loads(json.dumps(report.to_json(), allow_nan=False)),
        report_text(report),
        report_page(report),
    )
    assert re.findall(r'<section id="(\w+)"', page) == sections.split()
    assert (facts["validation"] is not None) == ("▲" in text) == ("curve" in sections)
    assert [one["name"] for one in facts["data"]["attributes"]] == [one.name for one in view.domains]
    assert facts["terms"] == view.options and "--protocol sealed" in text
    assert not re.search(r"\b(nan|inf)\b", text + page) and len(page) < 60_000


@needs_chromium
def test_every_page_in_a_browser(tmp_path):
    for name, seen in look_at({name: report_page(Report.of(view)) for name, (view, _) in EXAMPLES.items()}, tmp_path):
        assert seen["sections"] == EXAMPLES[name][1], name
        assert seen["styled"] and not seen["overflows"] and not seen["strays"], name
        assert seen["title"] == "Model card: credit", "the policy let a script run"


def test_the_data_and_the_size():
    view = replace(TWO["p12"], options=TWO["p12"].options | {"table": ["1=wide"]})
    facts = Report.of(view).to_json()
    assert (facts["trees"], facts["trees_grown"], facts["depth"], facts["data"]["table"]) == (12, 17, 2, "tables.wide")
    assert facts["data"]["rows"] == {"training": 9000, "held_out": 2000}
    assert facts["data"]["layer_rows"][1] == {"training": 5000, "held_out": 1000}
    assert "17 grown, and the first 12 kept" in report_text(Report.of(view))
    assert [Report.of(TWO[name]).table for name in ("p21", "h1")] == ["data", None]

    older = Report.of(boosted_views(trees=1, depth=1)[0]["p11"]).to_json()
    assert (older["trees"], older["trees_grown"], older["data"]["rows"]) == (1, 1, None)
    tree = Report.of(tree_views({1: COLUMNS[2][1:], 2: COLUMNS[1][1:]})["p11"]).to_json()
    assert (tree["leaves"], tree["depth"]) == (8, 2)


def test_show_tells_the_trees_grown_from_those_kept():
    assert "12 trees of 2 levels, kept of 17 grown" in render(TWO["p11"], "text")
    assert re.findall(r"<dt>(Trees \w+)</dt><dd>(\d+)", render(TWO["p11"], "html")) == [
        ("Trees grown", "17"),
        ("Trees kept", "12"),
    ]
    assert "grown" not in render(EXAMPLES["plain"][0], "text")


@pytest.mark.parametrize("count", [2, 3])
def test_users_text_stays_text(count):
    def report_with(text):
        columns = {1: COLUMNS[1], 2: [Domain.of(text, ["a", "b"])]}
        view = validated([f"{number}{text}" for number in range(count)], *drawn(count), columns=columns)["p21"]
        shares = Importance(attributes=[0.5], columns=[0.5, 0.5])
        own = {"purpose": text, "note_columns": {"weight": text}, "importance": shares, "directions": [1]}
        return Report.of(replace(view, options=view.options | {"weighted": True, "monotone": True}, **own))

    marked, plain = report_with('</style><b id="x">\x1b[2J\n\u202eé'), report_with("x")
    assert report_page(marked).isascii()
    assert re.findall("<[^>]*>", report_page(marked)) == re.findall("<[^>]*>", report_page(plain))
    assert [line.isprintable() for line in report_text(marked).split("\n")] == [True] * len(
        report_text(plain).split("\n")
    )


@pytest.mark.parametrize(
    ("losses", "kept", "stops_early", "advice"),
    [
        ([5, 4, 3], 2, False, "more --trees"),
        ([5, 3, 4], 2, False, "least after 1 tree"),
        ([5, 3, 4], 1, True, None),
        ([5, 6, 7], 1, True, "without any"),
    ],
)
def test_advice_on_the_number_of_trees(losses, kept, stops_early, advice):
    found = Curve("loss", losses, kept, stops_early).advice()
    assert [advice in line for line in found] == ([True] if advice else [])


@pytest.mark.parametrize(("kept", "grown"), [(1, 1), (3, 5), (1, 1000), (701, 1000)])
def test_the_terminal_s_curve_is_lowest_at_the_mark(kept, grown):
    losses = [1 + abs(trees - kept) for trees in range(grown + 1)]
    _, *rows, axis, caption = Curve("loss", losses, kept, True).lines()
    assert rows[-1][axis.index("▲")] == "▁" and "█" in rows[0]
    assert rows[-1].split()[0] == "1.000" and caption[axis.index("▲") :] == f"{kept} kept"
    assert max(map(len, [*rows, axis, caption])) <= 80


def test_the_command_needs_no_daemon(tmp_path):
    tls = {"ca": "ca.pem", "certificate": "own.pem", "key": "own.key"}
    config = {"version": 1, "party": "p21", "grid": "grid.yaml", "state": "state", "tls": tls}
    (tmp_path / "party.yaml").write_text(yaml.safe_dump(config))
    ModelStore(tmp_path / "state").save(TWO["p21"])

    def run(*words):
        return CliRunner().invoke(main, ["report", "--config", str(tmp_path / "party.yaml"), *map(str, words)])

    report, page = Report.of(TWO["p21"]), tmp_path / "report.html"
    assert json.loads(run("credit", "--json", "--html", page).stdout) == report.to_json()
    assert page.read_text() == report_page(report) and stat.S_IMODE(page.stat().st_mode) == 0o600
    assert run("credit").stdout == report_text(report) + "\n"
    assert "use one of: credit" in run("debit").output
    assert "no folder" in run("credit", "--html", tmp_path / "lacking" / "report.html").output
