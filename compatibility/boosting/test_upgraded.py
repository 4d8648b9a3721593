"""A release's boosted models, sessions, commands and client, once every daemon of its grid is upgraded."""

import base64
import json

import numpy as np
import pytest

from compatibility.support import scoring
from compatibility.support.boosted import BOOST, CLASSES, TREES, client_questions, open_and_replay, read_models
from compatibility.support.builds import TODAY
from compatibility.support.comparing import assert_none, changes, differences, keys
from compatibility.support.grid import COORDINATOR
from compatibility.support.history import INTERRUPTED, ROUNDS_DONE, attempts, checkpoints


@pytest.fixture(scope="module")
def grid(past, tmp_path_factory):
    with past.grid.copy(tmp_path_factory.mktemp("upgraded")) as grid:
        grid.run_all(TODAY)
        yield grid


def test_the_commands_of_both_builds_print_what_the_release_did(release, past, grid):
    # First in this file, since resuming adds a model.
    for build in (TODAY, release):
        assert_none(changes(past.printed, read_models(build, grid)), f"The commands of {build.name} now print:")


def test_the_clients_of_both_builds_get_the_same_scores_with_and_without_facts(release, past, grid):
    asked = client_questions(grid)
    for question, reply in zip(asked, past.replies, strict=True):
        scoring.assert_scored_as(past.opened[question["model"]], grid, question, reply)
    assert past.replies[0] != past.replies[1], "the facts must matter"
    for build in (TODAY, release):
        assert_none(differences(past.replies, scoring.ask(build, asked)), f"The client of {build.name} now gets:")


def test_an_interrupted_session_resumes_and_keeps_its_trees(release, past, grid):
    grown = _checkpointed_leaves(past.grid)
    assert len(grown) == ROUNDS_DONE < TREES
    assert grid.session(COORDINATOR, INTERRUPTED)["state"] == "interrupted"

    trained = grid.json(COORDINATOR, "train", INTERRUPTED, *BOOST, build=release)

    assert attempts(grid, INTERRUPTED) == [0, ROUNDS_DONE]
    assert_none(set(keys(past.trained[CLASSES])) - set(keys(trained)), "`train --json` no longer prints:")
    opened = open_and_replay(grid, [INTERRUPTED])
    scoring.assert_all_score_as(opened, grid)
    # Growing a tree again would round it differently.
    assert [np.ravel(tree["leaves"]).tolist() for tree in opened[INTERRUPTED]["trees"][:ROUNDS_DONE]] == grown


def _checkpointed_leaves(grid):
    """The leaves of each tree that the coordinator has called done. All members' parts add up to them."""
    done = checkpoints(grid, INTERRUPTED).read_bytes().count(b"\n") - 1  # less the header
    parts = [
        [np.frombuffer(base64.b64decode(json.loads(line)["part"]), "<i8") for line in lines[1 : 1 + done]]
        for lines in (checkpoints(grid, INTERRUPTED, member).read_text().splitlines() for member in grid.members[1:])
    ]
    return (np.sum(parts, axis=0) / 2**16).tolist()
