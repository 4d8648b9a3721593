"""A release's client and commands work against today's daemons."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from compatibility.support.builds import TODAY
from compatibility.support.comparing import assert_none, changes
from compatibility.support.grid import COORDINATOR, together
from compatibility.support.history import MODEL, asked_ids, read_everything, use_model
from compatibility.support.setups import CLIENT, REVOKED_CLIENT, credentials


@pytest.fixture(scope="module")
def history(histories):
    """The grid from `init`, whose parties join by hand and have clients."""
    return histories["init"]


@pytest.fixture(scope="module")
def grid(history, tmp_path_factory):
    with history.grid.copy(tmp_path_factory.mktemp("upgraded")) as grid:
        grid.run_all(TODAY)
        yield grid


def test_commands_print_what_they_did(release, history, grid):
    # First in this file, since the other tests add sessions and audit events.
    printed = read_everything(release, grid)
    printed |= use_model(release, grid)
    assert_none(changes(history.printed, printed), "The release's commands get other answers from today's daemons:")


def test_the_client_gets_the_same_answers_and_errors(release, history, grid):
    def ask(client, model):
        return grid.ask(release, "p11", model, asked_ids(grid, "p11"), credentials(grid, client))

    assert ask(CLIENT, MODEL) == history.answers[0]
    assert ask(REVOKED_CLIENT, MODEL)["error"] == "Denied"
    assert ask(CLIENT, "unknown")["error"] == "GridError"


def test_a_session_from_train_and_join_to_delete_and_forget(release, history, grid):
    grid.train("again", build=release)
    assert grid.trees("again") == history.trees
    ids = grid.record_ids("p11")
    table = grid.command("p11", "classify", "again", *ids, build=release).stdout
    assert table.splitlines() == ["id,label", *(f"{one['id']},{one['label']}" for one in history.answers[0][:-1])]

    together(lambda party: grid.command(party, "delete", "again", "--yes", build=release), grid.parties)
    grid.command(COORDINATOR, "forget", "again", build=release)
    assert "again" not in [model["model"] for model in grid.json("p11", "models")]
    assert "again" not in [session["name"] for session in grid.json(COORDINATOR, "sessions")]


@pytest.mark.parametrize(
    ("member", "verb", "outcome"),
    [("p11", "decline", "p11 refuses"), ("p11", "leave", "p11 refuses"), (COORDINATOR, "cancel", "cancelled")],
)
def test_a_session_can_be_ended(release, grid, member, verb, outcome):
    with ThreadPoolExecutor() as pool:
        training = pool.submit(grid.command, COORDINATOR, "train", verb, "--join-timeout=60", build=release, status=1)
        grid.command("p11", "join", verb, "--yes", "--timeout=60", build=release)
        grid.command(member, verb, verb, build=release)
        assert outcome in training.result().stderr
