"""What the pages show and decide, against what the commands say."""

import pytest
import yaml

from partyd.config import load_config
from partyd.learners.store import ModelStore
from tests.console.visitor import MARKUP, PAGES, Visitor, words
from tests.support.daemons import edit_yaml, eventually, new_name

MODEL_PAGES = ["sessions/first", "models/first/card", "models/first/view", "comparison?model=first&model=second"]


@pytest.fixture
def visitor(grid):
    return Visitor(grid.config("p21"))


def last(grid, event):
    return [one for one in grid.json("p21", "audit")["events"] if one["event"] == event][-1]


def test_the_screen_is_the_commands_and_a_decision_needs_a_name(grid, visitor):
    grid.offer(name := new_name(), "--purpose", f"{MARKUP} \u202egnol")
    page = visitor.get(path := f"offers/{name}")
    printed = grid.ok("p21", "join", name, "--show", "--details")
    shown = set(words(page).split())
    assert {word for word in printed.split() if word not in shown and word.rstrip(":") not in shown} <= {"-"}
    assert "\u202e" not in page.text and MARKUP not in page.text and name in visitor.get().text
    for approver in (" ", "x" * 101):
        assert "Give your name" in words(visitor.post(path, visitor.form(page, approver=approver, decision="approve")))
    assert grid.session("p21", name)["state"] == "offered"
    visitor.post(path, visitor.form(page, approver="Ada", decision="decline"))
    assert (last(grid, "declined")["session"], last(grid, "declined")["approver"]) == (name, "Ada")


@pytest.mark.parametrize("change", ["terms", "table", "policy"])
def test_only_what_was_shown_is_decided(grid, visitor, change):
    grid.offer(name := new_name())
    page = visitor.get(path := f"offers/{name}")
    if change == "terms":  # which even read the same
        grid.ok("coordinator", "cancel", name)
        eventually(lambda: grid.session("p21", name)["state"] == "cancelled")
        grid.offer(name)
    elif change == "table":
        table = load_config(grid.config("p21")).data.training_source
        grid.rewrite("p21", table.name, lambda rows: [rows[0], ["another", *rows[1][1:]], *rows[2:]])
    else:
        policy = yaml.safe_load(grid.config("p21").read_text())["policy"]
        edit_yaml(grid.config("p21"), policy=policy | {"classify": {"repeats_per_id": 7}})
    for decision in ("approve", "decline"):
        answer = visitor.post(path, visitor.form(page, approver="Ada", decision=decision))
        assert answer.status_code == 409 and "changed since you read it" in words(answer)
    assert grid.session("p21", name)["state"] == "offered"
    assert visitor.post(path, visitor.form(answer, decision="decline", approver="Ada")).status_code == 303


def test_a_running_session_has_a_curve_only_in_the_class_column_and_can_be_left(grid, visitor):
    grid.order("p11", "hold round-3")
    grid.offer(name := new_name())
    offer = visitor.get(f"offers/{name}")
    grid.ok("p21", "join", name, "--yes")
    eventually((grid.folder / "p11" / "held").exists)
    for member in grid.parties:
        page, told = Visitor(grid.config(member)).get(f"sessions/{name}"), grid.json(member, "sessions", name)
        assert "2 of 3 trees" in words(page) and told["rounds"] == 2
        assert ("<polyline" in page.text, len(told["loss"])) == ((True, 2) if member == "p21" else (False, 0))
    late = visitor.post(f"offers/{name}", visitor.form(offer, approver="Bo", decision="decline"))
    assert "not on offer any more" in words(late) and grid.session("p21", name)["state"] == "training"
    visitor.post(f"sessions/{name}", visitor.form(visitor.get(f"sessions/{name}"), approver="Bo"))
    assert grid.session("p21", name)["state"] == "declined" and last(grid, "declined")["approver"] == "Bo"
    stale = visitor.post(f"offers/{name}", visitor.form(offer, approver="Cy", decision="approve"))
    assert "declined or left here earlier" in words(stale) and grid.session("p21", name)["state"] == "declined"


def test_a_grant_is_read_given_and_withdrawn(grid, visitor):
    until = visitor.get("new-grant").text.partition('type="date" required value="')[2][:10]
    typed = {"prefix": "round-", "purpose": MARKUP, "until": until, "sessions": "3", "max_trees": "20"}
    form = visitor.form(visitor.get("new-grant"), **typed, allows="ticked", allow=["validation", "seed"]).to_dict(False)
    for wrong in ({"sessions": "-1"}, {"max_bins": "9" * 5000}, {"until": "soon"}, {"task": "x"}, {"prefix": "../"}):
        assert visitor.post("new-grant", form | wrong).status_code == 400
    screen = visitor.post("new-grant", form)
    assert "Up to 3 boosting sessions" in words(screen) and MARKUP not in screen.text
    wider = visitor.post("new-grant", visitor.form(screen, sessions="30", approver="Ada", decision="approve"))
    assert wider.status_code == 409 and grid.json("p21", "grants") == []
    visitor.post("new-grant", visitor.form(screen, approver="Ada", decision="approve"))
    [given] = grid.json("p21", "grants")
    assert (given["purpose"], given["sessions_left"], given["max_trees"]) == (MARKUP, 3, 20)
    assert given["allow"] == ["validation", "seed"] and last(grid, "granted")["approver"] == "Ada"
    visitor.post("grants/round-", visitor.form(visitor.get("grants/round-"), approver="Bo"))
    assert grid.json("p21", "grants")[0]["ended"] and last(grid, "withdrawn")["approver"] == "Bo"


def test_aliases_move_and_a_form_sent_twice_moves_one_once(grid, visitor, models):
    def move(**typed):
        form = visitor.form(visitor.get("models"), alias="live", approver="Ada", **typed)
        assert [visitor.post("models", form).status_code for _ in range(2)] == [303, 409]
        return [one["model"] for one in grid.json("p21", "models") if one["aliases"]]

    assert [move(decision="promote", model=model) for model in models] == [["first"], ["second"]]
    assert move(decision="back") == ["first"]
    assert move(decision="remove") == []


@pytest.mark.parametrize("member", ["p11", "p21", "h1"])
def test_every_member_has_every_page_with_its_own_names_alone(grid, models, member):
    visitor, read = Visitor(grid.config(member)), ""
    for path in PAGES + MODEL_PAGES:
        page = visitor.get(path)
        assert page.status_code == 200 and "notice problem" not in page.text and MARKUP not in page.text, path
        read += words(page)
    known = {name for name in ("a1", "a2", "b1", "b2", "class") if MARKUP + name in read}
    own = {"p11": {"a1", "a2"}, "p21": {"b1", "b2", "class"}, "h1": set()}[member]
    assert known <= own and len(known) >= min(len(own), 2)


def test_a_download_is_the_commands_file(grid, visitor, models, tmp_path):
    grid.ok("p21", "report", "first", "--html", tmp_path / "card.html")
    assert visitor.get("models/first/card?download").text == (tmp_path / "card.html").read_text()


def test_queries_and_the_logs_check_are_the_commands(grid, models):
    visitor, summary = Visitor(grid.config("p11")), grid.json("p11", "audit")
    asked = summary["classify"]["p21"]
    assert f"p21 {asked['requests']} {asked['ids']} 0 0 0 0" in words(visitor.get("queries"))
    head = grid.json("p11", "audit", "--verify")["head"]
    assert "passes through each head" in words(visitor.get(f"audit?head={head}"))
    assert "broken" in words(visitor.get(f"audit?head={'1' * 64}"))
    assert "64 hex digits" in words(page := visitor.get("audit?head=x&page=-4")) and "joined" in words(page)


def test_a_fault_costs_only_its_part(grid, visitor, models):
    path = ModelStore(grid.state("p21"))._path("second")
    grid.originals[path] = path.read_bytes()
    path.write_text("{")
    grid.stop("p21")
    pages = {page: words(visitor.get(page)) for page in [*PAGES, "sessions/first"]}
    assert (
        "Draft a grant" in pages[""]
        and "Start its daemon" in pages[""]
        and "Start its daemon" in pages["sessions/first"]
    )
    assert "first" in pages["models"] and "damaged" in pages["models"]
    assert "Records" in pages["drift"] and "damaged" in pages["drift"]
    assert "p21 (you) down" in pages["health"] and "certificate" in pages["health"] and "holds" in pages["audit"]
    assert visitor.get("models/first/card").status_code == 200
    assert "damaged" in words(visitor.get("models/second/card"))
