"""Joining, declining, and each party's policy on sessions."""

import getpass

import pytest

from partyd.config import load_config
from partyd.service.checkpoint import read_own_table
from tests.support.daemons import TREE, Grid, edit_yaml, eventually, new_name

POLICY = {"protocols": ["sealed", "vertical-merge"], "min_rows": 2, "max_depth": 4}
ACCEPTED = ["--min-rows", "2", "--max-depth", "4"]


@pytest.fixture(scope="module")
def cautious_grid(tmp_path_factory):
    """p11 joins by hand, and only on some terms."""
    grid = Grid.split(tmp_path_factory.mktemp("cautious"), 2, 2)
    edit_yaml(grid.config("p11"), policy=POLICY)
    grid.originals[grid.config("p11")] = grid.config("p11").read_bytes()
    with grid:
        yield grid


@pytest.fixture
def grid(cautious_grid):
    with cautious_grid.borrowed():
        yield cautious_grid


def test_nothing_is_sent_until_the_last_party_has_read_the_terms_and_joined(grid):
    train = grid.begin("coordinator", "train", name := new_name(), *ACCEPTED, "--sum-parts", "2")
    train.says(f"Waiting for p11 to join {name}")
    assert grid.session("p11", name)["state"] == "offered"
    assert not any(grid.json(party, "audit", name)["sent"] for party in grid.parties)
    shown = " ".join(grid.ok("p11", "join", name, input="d\ny\n").split())
    for expected in [
        "--protocol sealed --max-depth 4 --min-rows 2",
        "--sum-parts 2",
        "24 rows",
        "the class column: the classes",
        "p12 and p21 could together open p11's whole table",
        "Tiny leaves describe individuals",
        "ring of 2 is too small",
    ]:
        assert expected in shown
    train.ends(0)
    assert grid.tree(name) == TREE


def offered(grid, *words):
    grid.ok("coordinator", "train", name := new_name(), *ACCEPTED, *words, "--detach")
    eventually(lambda: grid.session("p11", name)["state"] == "offered")
    return name


def test_the_first_screen_is_short(grid):
    name = offered(grid)
    shown = grid.run("p11", "join", name, input="n\n").stdout
    assert 100 < len(shown.split()) <= 300


def test_enter_does_not_decline(grid):
    grid.run("p11", "join", name := offered(grid), input="\n")
    assert grid.session("p11", name)["state"] == "offered"
    grid.ok("coordinator", "cancel", name)


def test_only_a_no_declines_and_the_offer_can_be_read_without_deciding(grid, monkeypatch):
    name = offered(grid, "--purpose", "Spot \x1b[2Jfraud")
    for typed in ("\n", "", "maybe\n", "details\n\n"):
        assert "still on offer" in grid.fails("p11", "join", name, input=typed)
    with monkeypatch.context() as patch:
        patch.setattr("click.testing._NamedTextIOWrapper.readline", interrupt, raising=False)
        patch.setattr("click.testing._NamedTextIOWrapper.__next__", interrupt, raising=False)
        assert "still on offer" in grid.fails("p11", "join", name, input="n\n")
    first = grid.ok("p11", "join", name, "--show", "--yes")
    assert len(first.split()) <= 300 and 'The coordinator says: "Spot \\x1b[2Jfraud"' in first
    assert "What this discloses" in grid.ok("p11", "join", name, "--show", "--details")
    assert grid.session("p11", name)["state"] == "offered"
    grid.ok("coordinator", "cancel", name)


def interrupt(*_):
    raise KeyboardInterrupt


@pytest.mark.parametrize(("approver", "purpose"), [(None, None), ("Ana Costa", "Spot fraud")])
def test_the_audit_log_has_who_approved_what_for_and_which_table(grid, approver, purpose):
    name = offered(grid, *["--purpose", purpose] * bool(purpose))
    grid.ok("p11", "join", name, "--yes", *["--approver", approver] * bool(approver))
    grid.ok("coordinator", "follow", name)
    (joined,) = (one for one in grid.json("p11", "audit", name)["events"] if one["event"] == "joined")
    facts = [joined.get(key) for key in ("by", "approver", "purpose", "fingerprint")]
    fingerprint = read_own_table(load_config(grid.config("p11")).data)[1]
    assert facts == ["operator", approver or getpass.getuser(), purpose, fingerprint]
    assert "Could open" in grid.ok("p11", "join", name, "--show")


def test_another_purpose_needs_another_join(grid):
    words = ("train", name := new_name(), *ACCEPTED, "--join-timeout", "1", "--purpose")
    grid.fails("coordinator", *words, "Spot fraud")
    grid.ok("p11", "join", name, "--yes")
    assert "Gave up waiting for p11" in grid.fails("coordinator", *words, "Sell loans")
    for bad in (" ", "x" * 501, "\udcff"):
        assert "--purpose must say" in grid.fails("coordinator", *words, bad)


def test_a_table_with_an_error_is_neither_joined_nor_granted(grid):
    name = offered(grid)
    grid.rewrite("p11", "data.csv", lambda rows: [[*row, f"u{n}@x.org" if n else "mail"] for n, row in enumerate(rows)])
    assert '"mail" has 24 different values' in grid.fails("p11", "join", name, "--yes")
    assert grid.session("p11", name)["state"] == "offered"
    grid.ok("coordinator", "cancel", name)
    grid.rewrite("p21", "data.csv", lambda rows: [[*row, f"u{n}@x.org" if n else "mail"] for n, row in enumerate(rows)])
    assert "its table has an error" in grid.fails("p21", "grant", "try-", "--purpose", "x", "--yes")


def test_train_ends_at_its_time_limit_and_can_go_on(grid):
    message = grid.fails("coordinator", "train", name := new_name(), *ACCEPTED, "--join-timeout", "1")
    assert f"Gave up waiting for p11. p11 must run `partyd join {name}`" in message
    grid.ok("p11", "join", name, "--yes")
    grid.ok("coordinator", "train", name)
    assert grid.tree(name) == TREE


@pytest.mark.parametrize("verb", ["decline", "join"])
def test_train_ends_on_a_refusal(grid, verb):
    train = grid.begin("coordinator", "train", name := new_name(), *ACCEPTED)
    eventually(lambda: grid.session("p11", name)["state"] == "offered")
    assert "declined" in grid.run("p11", verb, name, input="n\n").output
    assert f"p11 refuses the session {name}. Its operator declined" in train.ends(1)
    assert grid.session("p22", name)["state"] == "cancelled"


@pytest.mark.parametrize(
    ("words", "mend"),
    [
        ([*ACCEPTED, "--protocol", "horizontal-merge"], "Use one of: sealed, vertical-merge"),
        (["--max-depth", "4"], "--min-rows 2 or more"),
        (["--min-rows", "2"], "--max-depth 4 or less"),
        (["--min-rows", "2", "--max-depth", "5"], "--max-depth 4 or less"),
    ],
)
def test_a_party_enforces_its_own_policy(grid, words, mend):
    message = grid.fails("coordinator", "train", name := new_name(), *words)
    assert "p11 refuses" in message and mend in message
    assert grid.session("p11", name)["state"] == "refused"
    assert mend in grid.fails("p11", "join", name, "--yes", "--timeout", "0.1")


def test_a_misfit_is_refused_before_anyone_hears_of_it(grid):
    message = grid.fails("coordinator", "train", name := new_name(), "--protocol", "horizontal")
    assert "Use one that fits: sealed, vertical-merge, horizontal-merge" in message
    assert not any(grid.session(member, name)["state"] for member in ["coordinator", *grid.parties])


def test_another_grid_file_is_refused_by_name(grid):
    path = grid.folder / "p22/grid.yaml"
    edit_yaml(path, judges=["p12", "p21"])
    grid.restart("p22")
    message = grid.fails("coordinator", "train", new_name(), *ACCEPTED)
    grid.stop("p22")
    assert "p22 refuses" in message and "Its grid file differs" in message


def test_another_wire_version_is_refused_by_name(grid):
    grid.order("p22", "version 2")
    grid.restart("p22")
    message = grid.fails("coordinator", "train", new_name(), *ACCEPTED)
    grid.stop("p22")
    assert "p22 refuses" in message and "It speaks wire version 2, and the session needs version 1" in message
