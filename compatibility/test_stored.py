"""What a release stored opens whole once every daemon of its grid is upgraded."""

import pytest

from compatibility.support.builds import TODAY
from compatibility.support.comparing import assert_none, changes
from compatibility.support.grid import COORDINATOR
from compatibility.support.history import INTERRUPTED, MODEL, asked_ids, checkpoints, read_everything, use_model
from compatibility.support.setups import CLIENT, REVOKED_CLIENT, add_client, credentials


@pytest.fixture
def upgrade(tmp_path):
    grids = []

    def upgrade(history):
        grids.append(grid := history.grid.copy(tmp_path))
        grid.run_all(TODAY)
        return grid

    yield upgrade
    for grid in grids:
        grid.run({})


def test_stored_files_give_the_same_output_and_labels(history, upgrade):
    grid = upgrade(history)
    printed = read_everything(TODAY, grid)
    printed |= use_model(TODAY, grid)
    assert_none(changes(history.printed, printed), "Today's code reads the release's files differently:")
    assert [grid.ask(TODAY, layer[0], MODEL, asked_ids(grid, layer[0])) for layer in grid.layers] == history.answers


def test_the_ca_goes_on_signing_and_its_revocations_hold(histories, upgrade):
    history = histories["init"]
    grid = upgrade(history)
    add_client(TODAY, grid, "fresh")

    def ask(client):
        return grid.ask(TODAY, "p11", MODEL, asked_ids(grid, "p11"), credentials(grid, client))

    assert ask(CLIENT) == ask("fresh") == history.answers[0]
    assert ask(REVOKED_CLIENT)["error"] == "Denied"


def test_an_interrupted_session_resumes_and_gives_the_same_tree(histories, upgrade):
    history = histories["split"]
    rounds_done = checkpoints(history.grid, INTERRUPTED).read_bytes().count(b"\n") - 1  # less the header
    assert rounds_done == 2 and history.trained["rounds"] >= 4
    assert not list(history.grid.folder.glob(f"*/state/models/{INTERRUPTED}.*"))

    grid = upgrade(history)
    assert grid.session(COORDINATOR, INTERRUPTED)["state"] == "interrupted"
    grid.train(INTERRUPTED)

    events = grid.json("p11", "audit", INTERRUPTED)["events"]
    assert [event["after_round"] for event in events if event["event"] == "attempt"] == [0, rounds_done]
    assert grid.trees(INTERRUPTED) == history.trees
