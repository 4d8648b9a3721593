"""What a release stored opens whole once every daemon of its grid is upgraded."""

import json

import pytest

from compatibility.support.builds import TODAY, skip_unless
from compatibility.support.comparing import assert_none, changes
from compatibility.support.grid import COORDINATOR
from compatibility.support.history import (
    INTERRUPTED,
    MODEL,
    ROUNDS_DONE,
    asked_ids,
    attempts,
    checkpoints,
    read_everything,
    use_model,
)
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
    assert rounds_done == ROUNDS_DONE and history.trained["rounds"] >= 4
    assert not list(history.grid.folder.glob(f"*/state/models/{INTERRUPTED}.*"))

    grid = upgrade(history)
    assert grid.session(COORDINATOR, INTERRUPTED)["state"] == "interrupted"
    grid.train(INTERRUPTED)

    assert attempts(grid, INTERRUPTED) == [0, ROUNDS_DONE]
    assert grid.trees(INTERRUPTED) == history.trees


def test_the_rows_that_the_release_trained_on_stay_withheld(surface, histories, tmp_path):
    skip_unless(surface, "partyd.client.Answer.withheld exists")
    with histories["init"].grid.copy(tmp_path) as grid:
        # Once the row has moved to the records, only the list that the release stored knows it.
        data, records = grid.folder / "p11/data.csv", grid.folder / "p11/records.csv"
        *kept, moved = data.read_bytes().splitlines(keepends=True)
        data.write_bytes(b"".join(kept))
        records.write_bytes(records.read_bytes() + moved)
        grid.run({"p11": TODAY})
        said = grid.command("p11", "classify", MODEL, moved.decode().partition(",")[0], "--json", status=1).stdout
    assert [(one["label"], one["withheld"]) for one in json.loads(said)] == [(None, True)]
