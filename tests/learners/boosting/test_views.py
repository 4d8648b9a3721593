import json
import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest

from partyd.learners.boosting.model import Level, Tree, candidate_tests
from partyd.learners.formats import render
from partyd.table import Domain
from tests.learners.by_hand import COLUMNS, boosted_views
from tests.learners.id3.test_views import AWKWARD, Page

# Each level's column, and its test there.
TREES = [[(1, 1), (2, 0)], [(1, 1), (1, 3)], [(1, 6), (2, 3)]]


def view_of(member):
    view = boosted_views(helpers=["h1"], trees=3, depth=2)[0][member]
    for tree, levels in zip(view.trees, TREES, strict=True):
        tree.levels = [Level(owner, test if owner == view.column else None) for owner, test in levels]
    view.base = [-1.125] * len(view.base)
    return view


def named(text):
    """One column, whose attribute, value and class are all this text."""
    view = boosted_views({1: COLUMNS[1]}, classes=["", text])[0]["p11"]
    view.domains, view.base = [Domain(text, texts=[text, "other"])], [0.5]
    view.tests = candidate_tests(view.domains)
    view.trees = [Tree(levels=[Level(1, 0)], leaves=np.array([-(1 << 14), 1 << 16]).tobytes(), part=b"")]
    return view


def drawn(view):
    if not shutil.which("dot"):
        pytest.skip("needs Graphviz")
    done = subprocess.run(["dot", "-Tsvg"], input=render(view, "dot"), capture_output=True, encoding="utf-8")
    assert (done.returncode, done.stderr) == (0, "")
    nodes = ElementTree.fromstring(done.stdout).findall(".//{*}g[@class='node']")
    return {node.find("{*}title").text: [text.text for text in node.findall("{*}text")] for node in nodes}


def test_text_gives_own_tests_every_level_s_column_and_the_counts():
    assert render(view_of("p11"), "text").split("\n") == [
        "tree 1 ┬ age ≤ 34",
        "       └ [column 2]",
        "tree 2 ┬ age ≤ 34",
        "       └ age = (empty)",
        "tree 3 ┬ job = clerk",
        "       └ [column 2]",
        "",
        "3 trees of 2 levels",
        "column 1: 4 levels",
        "column 2: 2 levels",
        "",
        "Your attributes, and how often each test was chosen:",
        "age: 3 levels",
        "      2 × age ≤ 34",
        "      1 × age = (empty)",
        "job: 1 level",
        "      1 × job = clerk",
    ]
    other = render(view_of("p21"), "text")
    assert "└ since ≤ 2022-01-08" in other and "the log-odds of yes starts at -1.125" in other


@pytest.mark.parametrize("limit", range(1, 10))
def test_cut_text_fits_and_has_the_same_levels_in_every_view(limit):
    texts = [render(view_of(member), "text", max_lines=limit).split("\n") for member in ("p11", "p21", "h1")]
    assert max(map(len, texts)) <= limit
    levels = [[line[:8] for line in lines if line[7:8] in ("┬", "└")] for lines in texts]
    assert levels[0] == levels[1] == levels[2]
    assert {lines[len(levels[0])] for lines in texts} == {f"… {6 - len(levels[0])} of 6 levels not shown"}


def test_cut_text_ends_with_the_most_chosen_attributes():
    assert render(view_of("p11"), "text", max_lines=7).split("\n")[-2:] == ["age: 3 levels", "job: 1 level"]
    assert render(view_of("p11"), "text", max_lines=17) == render(view_of("p11"), "text")
    with pytest.raises(ValueError, match="max_lines"):
        render(view_of("p11"), "text", max_lines=0)


@pytest.mark.parametrize("style", ["text", "json", "dot", "html"])
def test_a_member_without_a_table_sees_columns_only(style):
    shown = render(view_of("h1"), style)
    assert "None" not in shown and ("column 2" in shown or json.loads(shown)["trees"][0]["levels"][1] == {"owner": 2})


def test_graphviz_reads_the_levels_and_the_counts():
    nodes = drawn(view_of("p11"))
    assert (nodes["level1_1"], nodes["level1_2"]) == (["age ≤ 34", "column 1"], ["column 2"])
    assert nodes["attribute0"] == ["age: 3 levels", "2 × age ≤ 34", "1 × age = (empty)"]


def test_the_page_gives_the_levels_and_the_counts():
    page = Page(render(view_of("p11"), "html"))
    assert page.texts("class", "test") == ["≤ 34 ×2", "= (empty) ×1", "= clerk ×1"]
    assert page.texts("class", "node split own") == ["1age ≤ 34", "1age ≤ 34", "1age = (empty)", "1job = clerk"]
    assert page.texts("class", "node split") == ["2column 2"] * 2
    assert [one.attributes["width"] for one in page.elements if one.tag == "rect"] == ["100.0%", "33.3%"]


@pytest.mark.parametrize(("written", "read"), AWKWARD)
def test_users_text_stays_text(written, read):
    view, leaves = named(written), f"leaves add to the log-odds of {read}: -0.25 +1"
    assert render(view, "text").splitlines()[:2] == [f"tree 1 ─ {read} = {read}", f"  {leaves}"]
    page, plain = Page(render(view, "html")), Page(render(named("plain"), "html"))
    assert page.source.isascii() and page.texts("class", "leaves") == [leaves]
    assert page.texts("class", "name") == [read, f"= {read}", f"{read} = {read}"]
    assert [(one.tag, one.attributes) for one in page.elements] == [(one.tag, one.attributes) for one in plain.elements]
    nodes = drawn(view)
    assert (nodes["level1_1"], nodes["leaves1"]) == ([f"{read} = {read}", "column 1"], [leaves])


DRIVER = """<pre id="log"></pre><iframe width="WIDTH" height="800" src="page.html" onload="look(this.contentWindow)">
</iframe><script>
function look({ document: page, getComputedStyle, innerWidth }) {
  const border = (selector) => getComputedStyle(page.querySelector(selector)).borderTopStyle;
  const fits = page.documentElement.scrollWidth <= innerWidth;
  log.append([border(".node.own"), border(".node:not(.own)"), border("#trees"), fits].join(" "));
}
</script>"""


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
def test_a_browser_admits_the_style_and_a_deep_model_fits_a_phone(tmp_path):
    (tmp_path / "page.html").write_text(render(boosted_views(depth=8)[0]["p11"], "html"))
    (tmp_path / "driver.html").write_text(DRIVER.replace("WIDTH", "380"))
    flags = ["--headless", "--no-sandbox", "--allow-file-access-from-files", f"--user-data-dir={tmp_path / 'profile'}"]
    offline = ["--disable-background-networking", "--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND"]
    command = ["chromium", *flags, *offline, "--dump-dom", (tmp_path / "driver.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert Page(dom).texts("id", "log") == ["solid dashed solid true"]
