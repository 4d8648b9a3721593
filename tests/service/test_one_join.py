"""One `join` allows one training, on the table as it then was, and a finished model is never replaced."""

import signal

import pytest

from tests.support.daemons import TREE, Grid, edit_yaml, eventually, new_name
from tests.support.stored import as_released


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    """One column. p11 joins by hand, and p12 by policy."""
    grid = Grid.split(tmp_path_factory.mktemp("pair"), 1, 2)
    edit_yaml(grid.config("p11"), policy={})
    grid.originals[grid.config("p11")] = grid.config("p11").read_bytes()
    with grid:
        yield grid


@pytest.fixture
def grid(pair):
    with pair.borrowed():
        yield pair


def offered(grid):
    grid.fails("coordinator", "train", name := new_name(), "--join-timeout", "0.3")
    eventually(lambda: grid.session("p11", name)["state"] == "offered")
    return name


def joined(grid):
    grid.ok("p11", "join", name := offered(grid), "--yes")
    return name


def interrupted(grid, step):
    name = joined(grid)
    grid.order("p12", f"hold {step}")
    train = grid.begin("coordinator", "train", name)
    eventually((grid.folder / "p12/held").exists)
    train.process.send_signal(signal.SIGINT)
    train.ends(130)
    eventually(lambda: all(grid.session(party, name)["state"] == "joined" for party in grid.parties))
    eventually(lambda: grid.session("coordinator", name)["state"] == "interrupted")
    grid.order("p12")
    return name


def half_stored(grid):
    """p11 has stored the model, and p12 could not."""
    name = joined(grid)
    grid.order("p12", "save full")
    for _ in range(20):  # p12's failure may end the attempt before p11 has stored anything
        assert "p12 cannot go on" in grid.fails("coordinator", "train", name)
        if model_file(grid, "p11", name).exists():
            break
    assert model_file(grid, "p11", name).exists()
    grid.order("p12")
    return name


def put_back(grid, name, rounds):
    """Leave the coordinator's files as a backup after this many rounds would have them."""
    record, journal = (grid.folder / f"coordinator/state/sessions/{name}.{kind}" for kind in ("json", "rounds"))
    as_released(record, state="interrupted")
    header, *done = journal.read_text().splitlines(keepends=True)
    journal.write_text("".join([header, *done[:rounds]]))


def model_file(grid, party, name):
    return grid.state(party) / f"models/{name}.json"


def stored(grid, name):
    files = [model_file(grid, party, name) for party in grid.parties]
    return {path: (path.stat().st_ino, path.read_bytes()) for path in files if path.exists()}


def sent(grid, name):
    eventually(lambda: grid.session("p11", name)["state"] != "training")
    return grid.json("p11", "audit", name)["sent"]


def drop_a_row(grid, party="p11"):
    grid.rewrite(party, "data.csv", lambda rows: rows[:-1])


@pytest.mark.parametrize("rounds", [0, 2, None], ids=["no round", "two rounds", "all rounds"])
def test_a_coordinator_that_is_put_back_cannot_train_again(grid, rounds):
    grid.ok("coordinator", "train", name := joined(grid))
    before = stored(grid, name), sent(grid, name)
    put_back(grid, name, rounds)
    drop_a_row(grid)
    assert "one `join` allows one training" in grid.fails("coordinator", "train", name)
    assert (stored(grid, name), sent(grid, name)) == before
    assert grid.session("p11", name)["state"] == "finished"


def test_a_peer_that_wipes_its_record_cannot_have_the_first_round_done_on_another_table(grid):
    name = interrupted(grid, "round-1/")
    for kind in ("consent", "rounds"):
        (grid.state("p12") / f"sessions/{name}.{kind}").unlink()
    drop_a_row(grid, "p12")
    assert "p12 changed its table" in grid.fails("coordinator", "train", name)
    assert not stored(grid, name)


def test_removing_the_model_s_file_does_not_revive_the_join(grid):
    grid.ok("coordinator", "train", name := joined(grid))
    for path in stored(grid, name):
        path.unlink()
    put_back(grid, name, 0)
    assert "one `join` allows one training" in grid.fails("coordinator", "train", name)
    assert not stored(grid, name)


def test_after_delete_a_party_is_asked_again(grid):
    grid.ok("coordinator", "train", name := joined(grid))
    for party in grid.parties:
        grid.ok(party, "delete", name, "--yes")
    put_back(grid, name, 0)
    assert "p11 must run `partyd join" in grid.fails("coordinator", "train", name, "--join-timeout", "0.5")
    assert not stored(grid, name)


@pytest.mark.parametrize("attempted", [False, True], ids=["before any attempt", "between attempts"])
def test_a_changed_table_needs_a_new_join(grid, attempted):
    name = interrupted(grid, "prepare") if attempted else joined(grid)
    before = sent(grid, name)
    drop_a_row(grid)
    message = grid.fails("coordinator", "train", name)
    assert f"its table changed since it joined, so its operator must run `partyd join {name}` again" in message
    assert sent(grid, name) == before and grid.session("p11", name)["state"] == "offered"
    assert "23 rows" in grid.ok("p11", "join", name, "--yes")
    grid.ok("coordinator", "train", name)


def test_join_notices_a_changed_table_by_itself(grid):
    name = joined(grid)
    assert "already" in grid.ok("p11", "join", name, "--yes")
    drop_a_row(grid)
    assert "23 rows" in grid.ok("p11", "join", name, "--yes")
    grid.ok("coordinator", "train", name)


def test_a_party_that_joins_by_policy_may_change_its_table_before_the_first_round(grid):
    name = interrupted(grid, "prepare")
    drop_a_row(grid, "p12")
    grid.ok("coordinator", "train", name)


def test_a_join_is_for_the_table_that_was_shown(grid, monkeypatch):
    name = offered(grid)
    monkeypatch.setattr("click.prompt", lambda *_, **__: drop_a_row(grid) or "yes")
    assert "not the one that was shown" in grid.fails("p11", "join", name)
    assert grid.session("p11", name)["state"] == "offered"


def test_once_a_round_has_begun_no_join_changes_the_table(grid):
    name = interrupted(grid, "round-2")
    put_back(grid, name, 0)
    drop_a_row(grid)
    assert "p11 cannot go on: its table changed since the session began" in grid.fails("coordinator", "train", name)
    grid.ok("p11", "leave", name)
    assert "cancelled and opened anew, and join again" in grid.fails("p11", "join", name, "--yes")


def test_only_the_round_that_a_crash_can_lose_is_done_again(grid):
    name = interrupted(grid, "round-4")
    journal = grid.folder / f"coordinator/state/sessions/{name}.rounds"
    whole = journal.read_text()
    put_back(grid, name, 1)
    assert "would go back to round 2, which is settled" in grid.fails("coordinator", "train", name)
    journal.write_text(whole)
    put_back(grid, name, 2)
    grid.ok("coordinator", "train", name)
    assert grid.tree(name) == TREE


def test_going_back_a_round_at_a_time_is_refused_too(grid):
    name = interrupted(grid, "round-4")
    put_back(grid, name, 2)
    grid.order("p12", "hold round-3")
    train = grid.begin("coordinator", "train", name)
    eventually((grid.folder / "p12/held").exists)
    train.process.send_signal(signal.SIGINT)
    train.ends(130)
    eventually(lambda: grid.session("coordinator", name)["state"] == "interrupted")
    grid.order("p12")
    put_back(grid, name, 1)
    assert "which is settled" in grid.fails("coordinator", "train", name)


def test_losing_the_checkpoints_does_not_start_the_training_over(grid):
    name = interrupted(grid, "round-3")
    for path in grid.folder.glob(f"*/state/sessions/{name}.rounds"):
        path.unlink()
    assert "lost this session's checkpoints" in grid.fails("coordinator", "train", name)


def test_a_party_that_has_the_model_helps_the_others_finish_and_keeps_its_file(grid):
    before = stored(grid, name := half_stored(grid))
    grid.ok("coordinator", "train", name)
    assert before.items() < stored(grid, name).items() and grid.tree(name) == TREE


def test_a_party_that_has_the_model_does_no_round_again(grid):
    before = stored(grid, name := half_stored(grid))
    put_back(grid, name, -1)
    assert "which is settled" in grid.fails("coordinator", "train", name)
    assert stored(grid, name) == before


def test_a_model_that_is_restored_under_a_joined_session_s_name_stays(grid):
    grid.ok("coordinator", "train", other := joined(grid))
    name = joined(grid)
    model_file(grid, "p11", name).write_bytes(model_file(grid, "p11", other).read_bytes())
    as_released(model_file(grid, "p11", name), model=name)
    before = stored(grid, name)
    assert f"has a model named {name} already" in grid.fails("coordinator", "train", name)
    assert stored(grid, name) == before


@pytest.mark.parametrize("step", [None, "round-3"], ids=["joined", "interrupted"])
def test_a_session_without_a_record_of_consent_goes_on(grid, step):
    """As the first release leaves it."""
    name = interrupted(grid, step) if step else joined(grid)
    for party in grid.parties:
        (grid.state(party) / f"sessions/{name}.consent").unlink(missing_ok=True)
    grid.ok("coordinator", "train", name)
    assert grid.tree(name) == TREE
