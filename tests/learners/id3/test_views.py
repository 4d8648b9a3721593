import base64
import hashlib
import json
import re
import shutil
import subprocess
from dataclasses import dataclass, field
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import pytest

from partyd.learners.id3.model import Node, View
from partyd.learners.id3.views.dot import render_dot
from partyd.learners.id3.views.html import render_html
from partyd.learners.id3.views.text import render_text
from partyd.model.model import Disclosure
from partyd.table import Domain

# What a user wrote, and how it must read.
AWKWARD = [
    *((text, text) for text in ["=1+1", "<script>", 'a"];b', "a\\", "\\N\\l", "</style>", "&lt;", "<!--", "é ≤ 中"]),
    ("\x1b[2Jred", "\\x1b[2Jred"),
    ("a\r\nb", "a\\r\\nb"),
    ("\u202eabc", "\\u202eabc"),
    ("", "(empty)"),
]


def view_of(nodes: list[Node], domains: list[Domain], column: int = 2) -> View:
    return View(
        model="loans",
        id="0f" * 16,
        trained="2026-03-01T10:12:44+00:00",
        options={"protocol": "sealed", "max_depth": None, "min_rows": 5},
        party=f"p{column}2",
        column=column,
        layer=2,
        grid=[["p11", "p21"], ["p12", "p22"]],
        roles={"p11": ["judge", "trio of layer 1"]},
        disclosures=[Disclosure("the coordinator", "the tree's shape")],
        coalitions=["p11 and p22 could open the counts."],
        domains=domains,
        nodes=nodes,
    )


def first_column() -> View:
    root = Node(owner=1, children=[1, 2, 3], attribute=0, branches=[2, 0, 1])
    nodes = [root, Node(owner=2, children=[4, 5]), *[Node(owner=2)] * 4]
    return view_of(nodes, [Domain.of("age", ["?"], kind="number", edges=[25])], column=1)


def class_column() -> View:
    nodes = [
        Node(owner=1, children=[1, 2, 3], label="repaid"),
        Node(owner=2, children=[4, 5], attribute=0, branches=[1, 0], label="late"),
        *(Node(owner=2, label=label) for label in ["repaid", "late", "repaid", "late"]),
    ]
    return view_of(nodes, [Domain.of("job", ["", "clerk"])])


def named(text: str) -> View:
    """A split whose attribute, value and label are all this text."""
    nodes = [Node(owner=2, children=[1], attribute=0, branches=[0], label=text), Node(owner=2, label=text)]
    return view_of(nodes, [Domain(text, texts=[text])])


def chain(depth: int) -> View:
    return view_of([*(Node(owner=1, children=[at + 1]) for at in range(depth)), Node(owner=2, label="end")], [])


@dataclass
class Element:
    tag: str
    attributes: dict[str, str | None]
    text: str = ""


@dataclass
class Page(HTMLParser):
    source: str
    elements: list[Element] = field(default_factory=list)

    def __post_init__(self) -> None:
        HTMLParser.__init__(self)
        self.open: list[Element] = []
        self.feed(self.source)
        assert not self.open

    def handle_starttag(self, tag, attrs):
        self.elements.append(Element(tag, dict(attrs)))
        if tag not in ("meta", "input"):
            self.open.append(self.elements[-1])

    def handle_endtag(self, tag):
        assert self.open.pop().tag == tag

    def handle_data(self, data):
        for element in self.open[2:]:
            element.text += data

    def having(self, attribute: str, value: str) -> list[Element]:
        return [element for element in self.elements if element.attributes.get(attribute) == value]

    def texts(self, attribute: str, value: str) -> list[str]:
        return [element.text for element in self.having(attribute, value)]


def graphviz(view: View, output: str) -> str:
    if not shutil.which("dot"):
        pytest.skip("needs Graphviz")
    done = subprocess.run(["dot", f"-T{output}"], input=render_dot(view), capture_output=True, encoding="utf-8")
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def test_text_names_own_splits_and_sorts_their_branches():
    assert render_text(first_column()).split("\n") == [
        "0 age?",
        "2 ├ age ≤ 25 → [leaf, column 2]",
        "3 ├ age > 25 → [leaf, column 2]",
        "1 └ ? → [column 2]",
        "4   ├ [leaf, column 2]",
        "5   └ [leaf, column 2]",
    ]


def test_text_gives_the_class_column_its_labels():
    assert render_text(class_column()).split("\n") == [
        "0 [column 1]",
        "1 ├ job?",
        "5 │ ├ (empty) → late",
        "4 │ └ clerk → repaid",
        "2 ├ repaid",
        "3 └ late",
    ]


def test_cut_text_keeps_siblings_together_and_says_what_is_missing():
    assert render_text(class_column(), 5).split("\n") == [
        "0 [column 1]",
        "1 ├ job? … +2",
        "2 ├ repaid",
        "3 └ late",
        "… 2 of 6 nodes not shown",
    ]
    assert render_text(class_column(), 6) == render_text(class_column())
    with pytest.raises(ValueError, match="max_lines"):
        render_text(class_column(), 0)


@pytest.mark.parametrize("limit", range(1, 6))
def test_cut_text_fits_and_has_the_same_nodes_in_every_view(limit):
    kept = []
    for view in (first_column(), class_column()):
        *lines, last = render_text(view, limit).split("\n")
        assert len(lines) < limit
        assert last == f"… {6 - len(lines)} of 6 nodes not shown"
        kept.append({line.split()[0] for line in lines})
    assert kept[0] == kept[1]


def test_a_tree_of_one_leaf():
    assert render_text(chain(0)) == "0 end"
    assert 'label="end\\n#0, column 2"' in render_dot(chain(0))
    assert Page(render_html(chain(0))).texts("class", "name") == ["end"]


def test_a_tree_deeper_than_the_recursion_limit():
    view = chain(1500)
    assert render_text(view).endswith("\n1500 " + "  " * 1499 + "└ end")
    assert render_dot(view).count("->") == 1500
    assert Page(render_html(view)).having("id", "n1500")[0].attributes["aria-level"] == "1501"


@pytest.mark.parametrize(("written", "read"), AWKWARD)
def test_users_text_stays_text_in_the_terminal(written, read):
    assert render_text(named(written)).splitlines() == [f"0 {read}?", f"1 └ {read} → {read}"]


def test_graphviz_reads_the_same_tree():
    graph = json.loads(graphviz(class_column(), "json"))
    nodes = graph["objects"]
    edges = {(nodes[edge["tail"]]["name"], nodes[edge["head"]]["name"]): edge["label"] for edge in graph["edges"]}
    assert edges == {("0", "1"): "", ("0", "2"): "", ("0", "3"): "", ("1", "4"): "clerk", ("1", "5"): "(empty)"}
    assert [node["label"] for node in nodes[:3]] == ["#0, column 1", "job\\n#1, column 2", "late\\n#5, column 2"]
    assert nodes[0]["color"] != nodes[1]["color"] == nodes[2]["color"]


@pytest.mark.parametrize(("written", "read"), AWKWARD)
def test_users_text_stays_text_in_graphviz(written, read):
    drawn = [text.text for text in ElementTree.fromstring(graphviz(named(written), "svg")).findall(".//{*}text")]
    assert drawn[1:] == [read, "#0, column 2", read, "#1, column 2", read]


def test_graphviz_reads_a_value_whose_escaped_form_is_very_long():
    assert "&" * 4096 in [text.text for text in ElementTree.fromstring(graphviz(named("&" * 4096), "svg")).iter()]


def test_the_page_lists_the_tree_depth_first():
    page = Page(render_html(class_column()))
    wanted = ("id", "aria-level", "aria-posinset", "aria-setsize", "aria-expanded")
    assert [tuple(map(row.attributes.get, wanted)) for row in page.having("role", "treeitem")] == [
        ("n0", "1", "1", "1", "true"),
        ("n1", "2", "1", "3", "true"),
        ("n5", "3", "1", "2", None),
        ("n4", "3", "2", "2", None),
        ("n2", "2", "2", "3", None),
        ("n3", "2", "3", "3", None),
    ]
    assert page.texts("class", "name") == ["column 1", "job", "late", "repaid", "repaid", "late"]
    assert page.texts("class", "value") == ["(empty)", "clerk"]


def test_the_map_gives_each_split_its_share_of_the_leaves():
    cells = [cell.attributes for cell in Page(render_html(first_column())).elements if cell.tag == "rect"]
    assert [(cell["data-node"], cell["class"], cell["x"], cell["width"]) for cell in cells] == [
        ("0", "c1", "0.000%", "100.000%"),
        ("1", "c2", "50.000%", "50.000%"),
    ]


def test_the_page_gives_the_grid_the_options_and_the_disclosures():
    page = Page(render_html(first_column()))
    assert page.texts("aria-current", "true") == ["p12 you"]
    assert page.texts("class", "party c1")[0] == "p11judgetrio of layer 1"
    assert "ProtocolsealedMin rows5Trained2026-03-01 10:12 UTC" in page.texts("id", "session")[0]
    assert "the coordinatorthe tree's shape" in page.texts("id", "disclosed")[0]
    assert "p11 and p22 could open the counts." in page.texts("id", "disclosed")[0]


def test_the_policy_admits_the_page_s_own_style_and_script_and_nothing_else():
    page = Page(render_html(class_column()))
    (meta,) = page.having("http-equiv", "Content-Security-Policy")
    policy = dict(directive.split(" ", 1) for directive in meta.attributes["content"].split("; "))
    assert policy["default-src"] == "'none'"
    for tag in ("style", "script"):
        (source,) = [element.text for element in page.elements if element.tag == tag]
        assert policy[f"{tag}-src"] == f"'sha256-{base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()}'"
    used = {name for element in page.elements for name in element.attributes}
    assert not [name for name in used if re.fullmatch("src|href|style|on.*", name)]


@pytest.mark.parametrize(("written", "read"), AWKWARD)
def test_users_text_stays_text_on_the_page(written, read):
    def page_with(text: str) -> Page:
        view = named(text)
        view.model = view.party = view.id = text
        view.grid, view.roles, view.options = [["p11", text]], {text: [text]}, {text: text}
        view.disclosures, view.coalitions = [Disclosure(text, text)], [text]
        return Page(render_html(view))

    page, plain = page_with(written), page_with("plain")
    assert page.source.isascii()
    assert page.texts("class", "name") + page.texts("class", "value") == [read] * 3
    assert [(each.tag, each.attributes) for each in page.elements] == [
        (each.tag, each.attributes) for each in plain.elements
    ]


# Drives the page from a frame around it, and prints the visible rows and the selected one after each step.
DRIVER = """<pre id="log"></pre><iframe src="page.html" onload="drive(this.contentDocument)"></iframe><script>
function drive(page) {
  const get = (id) => page.getElementById(id);
  const click = (id) => get(id).click();
  const press = (key) => get("tree").dispatchEvent(new KeyboardEvent("keydown", { key }));
  const type = (id, text) => { get(id).value = text; get(id).dispatchEvent(new Event("input")); };
  for (const step of [STEPS]) {
    step();
    const rows = [...get("tree").children].filter((row) => row.offsetHeight);
    log.append(rows.map((row) => row.id.slice(1) + (row.tabIndex ? "" : "*")).join(" "), "\\n");
  }
}
</script>"""


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
def test_folding_and_finding_in_a_browser(tmp_path: Path):
    steps = [
        ("null", "0* 1 5 4 2 3"),
        ("press('ArrowDown')", "0 1* 5 4 2 3"),
        ("press('ArrowLeft')", "0 1* 2 3"),
        ("press('ArrowDown')", "0 1 2* 3"),
        ("press('ArrowUp')", "0 1* 2 3"),
        ("press('Enter')", "0 1* 5 4 2 3"),
        ("press('ArrowRight')", "0 1 5* 4 2 3"),
        ("type('depth', '1')", "0 1* 2 3"),
        ("click('collapse')", "0*"),
        ("type('find', 'CLERK')", "0 1 5 4* 2 3"),
        ("type('find', '#3')", "0 1 5 4 2 3*"),
        ("click('n0')", "0*"),
        ("click('expand')", "0* 1 5 4 2 3"),
    ]
    (tmp_path / "page.html").write_text(render_html(class_column()))
    (tmp_path / "driver.html").write_text(DRIVER.replace("STEPS", ", ".join(f"() => {step}" for step, _ in steps)))
    flags = ["--headless", "--no-sandbox", "--allow-file-access-from-files", f"--user-data-dir={tmp_path / 'profile'}"]
    offline = ["--disable-background-networking", "--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND"]
    command = ["chromium", *flags, *offline, "--dump-dom", (tmp_path / "driver.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert Page(dom).texts("id", "log")[0].splitlines() == [rows for _, rows in steps]
