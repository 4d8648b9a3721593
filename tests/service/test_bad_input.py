"""Faults in a party's files and in names. Each gets its cause and its mend, and every daemon lives."""

import pytest

from tests.support.daemons import HEADER, TREE, new_name
from tests.support.stored import as_released

FAULTS = {
    "missing file": (None, "data.csv"),
    "missing ID column": (lambda rows: [row[1:] for row in rows], "`data.id`"),
    "missing label": (lambda rows: [row[:-1] for row in rows], "`data.label`"),
    "repeated ID": (lambda rows: [*rows, rows[1]], "line 26"),
    "too many cells": (lambda rows: [*rows[:3], [*rows[3], "x"], *rows[4:]], "line 4"),
    "other IDs": (lambda rows: [rows[0], *([f"{row[0]}.0", *row[1:]] for row in rows[1:])], "`.0`"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_faulty_table_is_explained_to_its_own_operator(grid, fault):
    (change, clue), path = FAULTS[fault], grid.folder / "p21/data.csv"
    if change:
        grid.rewrite("p21", "data.csv", change)
    else:
        path.unlink()
    message = grid.fails("coordinator", "train", name := new_name())
    if fault == "other IDs":  # either party of the layer may be the first to say so
        assert "IDs may be mangled" in message
        assert any(".0" in grid.session(party, name)["detail"] for party in ("p11", "p21"))
    else:
        assert "p21 cannot go on" in message and "Its own log" in message
        assert clue in grid.session("p21", name)["detail"]
    assert all(process.poll() is None for process in grid.processes.values())
    path.write_bytes(grid.originals[path])
    grid.ok("coordinator", "train", name)
    assert grid.tree(name) == TREE


def test_an_attribute_that_one_layer_lacks_is_in_both_parties_logs(grid):
    grid.rewrite("p12", "data.csv", lambda rows: [row[:-1] for row in rows])
    starts = {party: grid.log(party).stat().st_size for party in ("p11", "p12")}
    message = grid.fails("coordinator", "train", new_name())
    assert "attributes or their settings differ" in message and HEADER[1] not in message
    for party, start in starts.items():
        assert f"{HEADER[1]}' is at p11 but not at p12" in grid.log(party).read_bytes()[start:].decode()


def test_a_finished_name_is_refused_until_every_trace_of_it_is_deleted(grid):
    name = grid.train("--max-depth", "0")
    stored = (path := grid.state("p21") / "models" / f"{name}.json").read_bytes()
    assert "is finished, and its model is kept" in grid.fails("coordinator", "train", name)
    assert "is finished" in grid.fails("coordinator", "cancel", name)
    grid.ok("coordinator", "forget", name)
    assert "has a model named" in grid.fails("coordinator", "train", name)
    assert path.read_bytes() == stored and name in [one["model"] for one in grid.json("p21", "models")]
    assert grid.run("p21", "delete", name, input="n\n").exit_code == 1 and path.exists()
    for party in grid.parties:
        grid.ok(party, "delete", name, "--yes")
    assert name not in grid.ok("p21", "models")
    grid.ok("coordinator", "train", name)
    assert grid.tree(name) == TREE


@pytest.mark.parametrize("words", [["show"], ["classify", "1"], ["evaluate"], ["delete", "--yes"]], ids=str)
def test_an_unknown_model_is_refused_with_the_known_ones(grid, model, words):
    message = grid.fails("p21", words[0], "unheard-of", *words[1:])
    assert "no model named 'unheard-of'" in message and model in message


def test_a_name_cannot_leave_the_state_folder(grid):
    assert "cannot name a session" in grid.fails("coordinator", "train", "../x")
    assert "cannot name a session" in grid.fails("p11", "show", "../sessions/x")


def test_a_model_from_a_later_release_or_a_damaged_one_is_refused(grid):
    path = grid.state("p11") / "models" / f"{(name := grid.train('--max-depth', '0'))}.json"
    stored = path.read_bytes()
    as_released(path, version=9)
    assert "has format version 9" in grid.fails("p11", "show", name)
    path.write_bytes(stored[:50])
    assert "is damaged" in grid.fails("p11", "classify", name, "1")
    assert name in (listed := grid.run("p11", "models")).stderr and listed.exit_code == 0
    grid.ok("p11", "delete", name, "--yes")


@pytest.mark.parametrize(
    ("text", "expected"),
    [("memroy_mb: 64", "memory_mb"), ("memory_mb: much", "memory_mb"), ("log: [", "line")],
)
def test_a_slip_in_the_config_names_the_file_and_the_key(grid, text, expected):
    with grid.config("p11").open("a") as file:
        file.write(f"{text}\n")
    message = grid.fails("p11", "status")
    assert str(grid.config("p11")) in message and expected in message
