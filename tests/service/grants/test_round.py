"""A round of tuning under grants, between real daemons: a partner p11, a lender p21 and a helper h1."""

import json
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from partyd.admin.local import operator
from partyd.base.errors import OpenError
from partyd.config import load_config
from partyd.operations import grants, sessions
from partyd.terms.store import SessionStore
from partyd.wire.pb.operator_pb2 import Acceptance
from tests.service.test_boosting import score
from tests.support.daemons import MARK, RECORDS, Grid, edit_yaml, eventually, marked_rows, new_name

MEMBERS = ("p11", "p21", "h1")
SMALL = ("--learner", "boost", "--trees", "1", "--max-depth", "1")
TRIALS = [
    "--l2 1",
    "--max-depth 2 --bins 8",
    "--validation 0.5",
    "--validation 0.5 --early-stopping 1 --trees 2",
    "--seed 7",
    "--sample-tests 0.5",
    "--keep-unmatched",
    "--without-column 1",
    "--table 2=other",
    "--learning-rate 1",
]
PURPOSE = "Tune the \x1b[31mcard\nmodel"


@pytest.fixture(scope="module")
def by_hand(tmp_path_factory):
    grid = Grid.split(tmp_path_factory.mktemp("grants"), 2, 1, helpers=1, rows=marked_rows(300, seed=1))
    for member in MEMBERS:
        policy = {"max_trees": 20, "classify": {"training_rows": True}}
        tables = {} if member == "h1" else {"tables": {"recent": {"file": "recent.csv"}, "other": {}}}
        edit_yaml(grid.config(member), policy=policy, **tables)
        grid.originals[grid.config(member)] = grid.config(member).read_bytes()
    for party in ("p11", "p21"):
        lines = (grid.folder / party / "data.csv").read_bytes().splitlines(keepends=True)
        (recent := grid.folder / party / "recent.csv").write_bytes(content := b"".join(lines[:-3]))
        grid.originals[recent] = content
    with grid:
        yield grid


@pytest.fixture
def grid(by_hand):
    with by_hand.borrowed():
        yield by_hand


def grant(grid, *words, at=MEMBERS, prefix=None):
    prefix = prefix or new_name()
    for member in at:
        grid.ok(member, "grant", prefix, "--purpose", PURPOSE, "--yes", *words)
    return prefix


def listed(grid, member, prefix):
    return next(one for one in grid.json(member, "grants") if one["prefix"] == prefix)


def events(grid, member, prefix):
    return [one for one in grid.json(member, "audit")["events"] if one.get("grant") == prefix]


def start(grid, name, *words):
    grid.ok("coordinator", "train", name, *SMALL, *words, "--detach")
    return name


def outcome(grid, name):
    return json.loads(grid.run("coordinator", "follow", name, "--timeout", "90", "--json").stdout)


def join(grid, name, at=MEMBERS):
    for member in at:
        grid.ok(member, "join", name, "--yes")


def waits(grid, member, name, why):
    """The session is on offer there, with this note. It is then cancelled."""
    eventually(lambda: why in grid.session(member, name).get("detail", ""))
    assert grid.session(member, name)["state"] == "offered"
    assert not grid.json(member, "audit", name)["sent"]
    grid.ok("coordinator", "cancel", name)


def test_ten_trials_take_one_approval_at_each_member_while_the_live_model_answers(grid):
    join(grid, live := start(grid, new_name(), "--trees", "3"))
    assert outcome(grid, live)["state"] == "finished"
    expected, is_over = list(score(grid, "p21", live, RECORDS)), threading.Event()
    pids = {name: process.pid for name, process in grid.processes.items()}

    def keep_asking():
        answers = []
        while not is_over.wait(0.05):
            answers.append(list(score(grid, "p21", live, RECORDS)))
        return answers

    with ThreadPoolExecutor(1) as pool:
        asking = pool.submit(keep_asking)
        try:
            prefix = grant(grid, "--table", "2=data", "--table", "2=other")
            for number, trial in enumerate(TRIALS):
                grid.ok("coordinator", "train", f"{prefix}-{number}", *SMALL, *trial.split(), "--join-timeout", "60")
            waits(grid, "p11", start(grid, f"{prefix}-eleventh"), "all its sessions are used")
            for member in MEMBERS:
                assert len(grid.ok(member, "delete", "--prefix", prefix, input="y\n").split("deleted")) == 11
        finally:
            is_over.set()
    assert asking.result() and all(answer == expected for answer in asking.result())
    assert list(score(grid, "p21", live, RECORDS)) == expected
    assert pids == {name: process.pid for name, process in grid.processes.items() if process.poll() is None}

    for member in MEMBERS:
        logged = events(grid, member, prefix)
        assert [one["event"] for one in logged] == ["granted", *["joined"] * 10, "grant-ended"]
        assert {one["purpose"] for one in logged} == {PURPOSE}
        assert [one.get("by") for one in logged].count("operator") == 1
        models = [one["model"] for one in grid.json(member, "models")]
        assert live in models and not any(name.startswith(prefix) for name in models)
    assert grid.ok("coordinator", "forget", "--prefix", prefix, input="y\n").count("Forgot") == 11
    assert grid.session("coordinator", live)["state"] == "finished"


def test_the_operator_is_shown_the_grant_and_asked(grid):
    words = ("grant", prefix := new_name(), "--purpose", PURPOSE, "--allow", "validation,sample-tests")
    shown = grid.run("p11", *words, "--details", input="n\n")
    assert shown.exit_code == 1 and prefix not in grid.ok("p11", "grants")
    for expected in ["up to 10 sessions", "--trees 20", "too: --validation --sample-tests -", "300 rows", "and p21"]:
        assert expected in " ".join(shown.stdout.split())
    grid.ok("p11", *words, "--approver", "Ana Costa", input="y\n")
    (granted,) = (one for one in grid.json("p11", "audit")["events"] if one.get("grant") == prefix)
    assert (granted["by"], granted["approver"], granted["purpose"]) == ("operator", "Ana Costa", PURPOSE)
    assert f"Fingerprint: {granted['fingerprints']['data']}" in shown.stdout
    train = ("train", f"{prefix}-1", "--learner", "boost", "--trees", "2", "--seed", "1", "--join-timeout", "1")
    eventually(lambda: "p11's grant does not allow --seed." in grid.fails("coordinator", *train))
    for text in (shown.stdout, grid.ok("p11", "grants"), grid.ok("p11", "audit")):
        assert "31mcard\\nmodel" in text
    assert "is in force" in grid.fails("p11", "grant", f"{prefix}-more", "--purpose", "x", "--yes")
    grid.ok("p11", "withdraw", prefix)
    eventually(lambda: "p11's grant has ended. Its operator can see why" in grid.fails("coordinator", *train))


@pytest.mark.parametrize(
    ("words", "mend"),
    [
        (["--max-trees", "21"], "cannot go beyond this party's policy"),
        (["--until", "2020-01-01"], "--until must be within the next"),
        (["--attempts", "9"], "--attempts no fewer"),
        (["--allow", "explain"], "--allow does not know 'explain'"),
        (["--table", "3=wide"], "this grid has 2 column(s)"),
        (["--table", "1=wide"], "no table named wide"),
        (["--purpose", " "], "--purpose must say"),
        (["--purpose", "\udcff"], "not valid text"),
    ],
)
def test_a_bad_grant_is_refused(grid, words, mend):
    assert mend in grid.fails("p11", "grant", new_name(), "--purpose", "x", "--yes", *words)


def test_a_session_outside_the_grant_waits_for_join_and_costs_nothing(grid):
    prefix = grant(grid, "--max-depth", "2", "--allow", "none", at=["p11"])
    waits(grid, "p11", start(grid, f"{prefix}-a", "--seed", "1"), "does not allow --seed")
    waits(grid, "p11", start(grid, f"{prefix}-b", "--table", "2=other"), "does not cover the table other of column 2")
    join(grid, name := start(grid, f"{prefix}-c", "--max-depth", "3"))
    assert outcome(grid, name)["state"] == "finished"
    assert listed(grid, "p11", prefix)["sessions_left"] == 10


def test_a_grant_takes_up_a_waiting_session_and_only_its_holder_gets_marks(grid):
    name = start(grid, f"{(prefix := new_name())}-a")
    join(grid, name, ["p21", "h1"])
    grid.order("p21", "record")
    grant(grid, at=["p11"], prefix=prefix)
    assert outcome(grid, name)["state"] == "finished"
    assert b"id-marks/tell" in (grid.folder / "p21/to-p11").read_bytes()
    assert b"id-marks/tell" not in (grid.folder / "p21/to-h1").read_bytes()


def test_a_grant_joins_nothing_while_the_config_is_faulty(grid):
    name = start(grid, f"{(prefix := new_name())}-a")
    join(grid, name, ["p21", "h1"])
    whole, config = grid.config("p11").read_text(), load_config(grid.config("p11"))
    scope = grants.draft(config, prefix, PURPOSE).scope
    grid.config("p11").write_text("policy: [")
    try:
        with operator(config) as stub:
            stub.Grant(scope)
        time.sleep(1)
        assert SessionStore(config.state).get(name).state == "offered"
    finally:
        grid.config("p11").write_text(whole)
    assert outcome(grid, name)["state"] == "finished"


def test_a_grant_ends_before_alignment_if_a_partners_ids_change(grid):
    prefix = grant(grid, "--table", "2=data", "--table", "2=recent", at=["p11"])
    for name, words in [("a", []), ("b", ["--table", "2=recent"]), ("c", [])]:
        grid.rewrite("p21", "data.csv", lambda rows: [rows[0], *reversed(rows[1:])])
        join(grid, start(grid, f"{prefix}-{name}", *words), ["p21", "h1"])
        assert outcome(grid, f"{prefix}-{name}")["state"] == "finished"
    grid.restart("p11", "p21")
    grid.rewrite("p21", "data.csv", lambda rows: [*rows[:-1], [f"{MARK}-guess", *rows[-1][1:]]])
    grid.order("p11", "record")
    (sent := grid.folder / "p11/to-p21").unlink(missing_ok=True)
    join(grid, name := start(grid, f"{prefix}-probe"), ["p21", "h1"])
    told = outcome(grid, name)
    assert told["state"] == "interrupted" and f"partyd join {name}" in told["detail"] and "IDs" not in told["detail"]
    assert b"id-marks" in sent.read_bytes() and b"prepare/" not in sent.read_bytes()
    assert "p21 changed the IDs in its table data" in listed(grid, "p11", prefix)["ended"]
    assert "p21 changed the IDs" in grid.session("p11", name)["detail"]
    join(grid, start(grid, name), ["p11"])
    assert outcome(grid, name)["state"] == "finished"


def test_a_grant_ends_if_its_own_table_changes(grid):
    prefix = grant(grid, at=["p11"])
    grid.rewrite("p11", "data.csv", lambda rows: rows[:-1])
    waits(grid, "p11", start(grid, f"{prefix}-a"), "this party's table data, or its settings, changed")


def test_a_table_that_changes_after_the_join_is_not_trained_on(grid):
    prefix = grant(grid, at=["p11"])
    name = start(grid, f"{prefix}-a")
    eventually(lambda: grid.session("p11", name)["state"] == "joined")
    grid.rewrite("p11", "data.csv", lambda rows: rows[:-1])
    join(grid, name, ["p21", "h1"])
    assert outcome(grid, name)["state"] == "interrupted"
    waits(grid, "p11", name, "or its settings, changed")


def test_an_attempt_is_counted_before_anything_is_sent_and_a_kill_gives_none_back(grid):
    prefix = grant(grid, "--sessions", "1", "--attempts", "1", at=["p11"])
    grid.order("p11", "hold versions")
    join(grid, name := start(grid, f"{prefix}-a"), ["p21", "h1"])
    eventually((grid.folder / "p11/held").exists)
    grid.kill("p11")
    grid.order("p11")
    grid.start("p11")
    waits(grid, "p11", name, "all its attempts are used")


def test_withdrawing_stops_a_running_session_which_a_join_resumes(grid):
    prefix = grant(grid)
    grid.order("p21", "hold round-2")
    name = start(grid, f"{prefix}-a", "--trees", "2")
    eventually((grid.folder / "p21/held").exists)
    assert f"and left {name}" in grid.ok("p11", "withdraw", prefix)
    grid.order("p21")
    assert "p11 has left the session" in outcome(grid, name)["detail"]
    assert events(grid, "p11", prefix)[-1]["event"] == "withdrawn"
    logged = events(grid, "p11", prefix)
    assert "and left" not in grid.ok("p11", "withdraw", prefix) and events(grid, "p11", prefix) == logged
    waits(grid, "p11", start(grid, f"{prefix}-b"), "its operator withdrew it")
    join(grid, name, ["p11"])
    grid.ok("coordinator", "train", name)
    assert listed(grid, "p21", prefix)["attempts_left"] == 18


def test_a_damaged_grant_takes_its_joins_back(grid):
    prefix = grant(grid, at=["p11"])
    name = start(grid, f"{prefix}-a")
    eventually(lambda: grid.session("p11", name)["state"] == "joined")
    (grid.state("p11") / f"grants/{prefix}.json").write_text("{")
    join(grid, name, ["p21", "h1"])
    assert outcome(grid, name)["state"] == "interrupted"
    waits(grid, "p11", name, "grants nothing")
    assert "is damaged" in listed(grid, "p11", prefix)["ended"]
    grid.ok("p11", "withdraw", prefix)
    assert prefix not in grid.ok("p11", "grants")


def accept_as_release_0_2(grid, member, name):
    config = load_config(grid.config(member))
    offer = sessions.review(config, name)
    with operator(config) as daemon:
        daemon.Accept(Acceptance(terms=offer.terms, table=offer.table))


def test_an_older_join_gives_no_mark_and_accepts_no_term_that_it_cannot_show(grid):
    prefix = grant(grid, at=["p11", "h1"])
    accept_as_release_0_2(grid, "p21", name := start(grid, f"{prefix}-a"))
    assert outcome(grid, name)["state"] == "interrupted"
    assert any("older release: p21" in grid.session(member, name)["detail"] for member in ("p11", "h1"))
    with pytest.raises(OpenError, match="cannot show"):
        accept_as_release_0_2(grid, "p21", start(grid, f"{prefix}-b", "--seed", "1"))
    grid.ok("coordinator", "cancel", f"{prefix}-b")


def test_auto_join_gives_a_mark_only_beside_policy_terms(grid):
    prefix, released = grant(grid, at=["p11"]), {"auto_join": True, "learners": ["boost"]}
    for name, policy, state in [("a", released, "interrupted"), ("b", released | {"terms": []}, "finished")]:
        with grid.reconfigured(p21={"policy": policy}):
            join(grid, start(grid, f"{prefix}-{name}"), ["h1"])
            assert outcome(grid, f"{prefix}-{name}")["state"] == state
    assert "`policy.terms` gives none: p21" in grid.session("p11", f"{prefix}-a")["detail"]


def test_deleting_and_forgetting_by_prefix_ask_and_keep_what_has_not_ended(grid):
    prefix = grant(grid)
    grid.ok("coordinator", "train", done := f"{prefix}-a", *SMALL)
    running = start(grid, f"{prefix}-b", "--max-depth", "7")
    assert done in grid.fails("p11", "delete", "--prefix", prefix, input="n\n")
    assert done in grid.fails("coordinator", "forget", "--prefix", prefix, input="n\n")
    assert done in grid.ok("p11", "models")
    assert f"{running} has not ended" in grid.run("coordinator", "forget", "--prefix", prefix, "--yes").stderr
    assert [grid.session("coordinator", name)["state"] for name in (done, running)] == [None, "running"]
    grid.ok("coordinator", "cancel", running)
    for member, verb in (("p11", "delete"), ("coordinator", "forget")):
        assert "starts with" in grid.fails(member, verb, "--prefix", new_name(), "--yes")
        assert "cannot name" in grid.fails(member, verb, "--prefix", "", "--yes")
        assert grid.run(member, verb).exit_code == grid.run(member, verb, done, "--prefix", prefix).exit_code == 2
