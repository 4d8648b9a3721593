"""Shares of different attempts are never used together, and terms that were refused are not kept."""

import pytest

from tests.support.daemons import RECORDS, eventually, invoke, new_name

TERMS = {"boost": ("--learner", "boost", "--trees", 3, "--max-depth", 1), "id3": ()}


def files_of(grid, name, members):
    return {path: path.read_bytes() for member in members for path in grid.folder.glob(f"{member}/state/*/{name}.*")}


def restore(files):
    for path, content in files.items():
        path.write_bytes(content)


def stopped_in_round_3(grid, name, terms):
    """The session's files then, and the coordinator's journal as if it had died before it wrote round 2 down."""
    grid.order("p11", "hold round-3")
    grid.ok("coordinator", "train", name, *terms, "--detach")
    eventually((grid.folder / "p11/held").exists)
    files = files_of(grid, name, ["*"])
    journal = grid.folder / f"coordinator/state/sessions/{name}.rounds"
    behind = {journal: b"".join(files[journal].splitlines(keepends=True)[:2])}
    grid.ok("coordinator", "cancel", name)
    eventually(lambda: all(grid.session(one, name)["state"] == "cancelled" for one in grid.file.members))
    eventually(lambda: not list(grid.folder.glob(f"*/state/sessions/{name}.rounds")))
    grid.order("p11")
    return files, behind


def of_p11(files):
    return {path: content for path, content in files.items() if path.parents[2].name == "p11"}


@pytest.mark.parametrize("learner", TERMS)
def test_a_backup_with_a_round_that_was_done_again_cannot_resume(grid, learner):
    backup, behind = stopped_in_round_3(grid, name := new_name(), TERMS[learner])
    restore(backup | behind)
    newer, _ = stopped_in_round_3(grid, name, ())
    restore(newer | of_p11(backup))
    assert "The checkpoints of p11 are from another attempt" in grid.fails("coordinator", "train", name)
    assert not list(grid.folder.glob(f"*/state/models/{name}.json"))
    restore(of_p11(newer))
    grid.ok("coordinator", "train", name)


@pytest.mark.parametrize("learner", TERMS)
def test_one_session_that_was_finished_twice_is_not_mixed(grid, learner, tmp_path):
    backup, behind = stopped_in_round_3(grid, name := new_name(), TERMS[learner])
    finished = []
    for _ in range(2):
        for path in files_of(grid, name, grid.file.members):
            path.unlink()
        restore(backup | behind)
        grid.ok("coordinator", "train", name)
        finished.append(files_of(grid, name, grid.file.members))
    grid.ok("p21", "classify", name, *RECORDS)
    restore(of_p11(finished[0]))
    for party in ("p11", "p21"):
        assert "from another attempt" in grid.fails(party, "classify", name, *RECORDS)
    for member in grid.file.members:
        grid.ok(member, "export", name, "--out", tmp_path / member)
    result = invoke("partyd", "assemble", *tmp_path.iterdir(), "--out", tmp_path / "open.json")
    assert result.exit_code == 1 and "(p11) is from another attempt" in result.stderr


def test_a_session_that_is_too_large_is_cancelled_and_its_terms_are_dropped(grid):
    grid.rewrite(
        "p21", "data.csv", lambda rows: [rows[0], *([*row[:-1], f"c{n % 20}"] for n, row in enumerate(rows[1:]))]
    )
    grid.ok(
        "coordinator", "train", name := new_name(), *TERMS["boost"][:2], "--trees", 1000, "--max-depth", 8, "--detach"
    )
    told = grid.run("coordinator", "follow", name)
    assert told.exit_code == 4 and "past the limit" in told.stdout and "resumes" not in told.stdout
    assert all(grid.session(member, name)["state"] == "cancelled" for member in grid.file.members)
    assert grid.json("coordinator", "train", name, "--learner", "boost", "--trees", 1)["depth"] < 8


def test_a_budget_lowered_after_some_rounds_loses_none_of_them(grid):
    def widened(rows):
        return [[*row, *(f"v{(n + k) % 8}" if n else f"w{k}" for k in range(30))] for n, row in enumerate(rows)]

    grid.rewrite("p11", "data.csv", widened)
    grid.rewrite(
        "p21", "data.csv", lambda rows: [rows[0], *([*row[:-1], f"c{n % 9}"] for n, row in enumerate(rows[1:]))]
    )
    grid.order("p11", "hold round-2")
    grid.ok("coordinator", "train", name := new_name(), *TERMS["boost"][:2], "--trees", 2, "--max-depth", 8, "--detach")
    eventually((grid.folder / "p11/held").exists)
    grid.stop("coordinator")
    journal = grid.folder / f"coordinator/state/sessions/{name}.rounds"
    whole = journal.read_bytes()
    grid.start("coordinator")
    with grid.reconfigured(p11={"memory_mb": 16}):
        for kept, why in ((whole, "smallest `memory_mb`"), (whole.splitlines(keepends=True)[0], "is settled")):
            journal.write_bytes(kept)
            assert why in grid.fails("coordinator", "train", name)
            assert grid.session("coordinator", name)["state"] == "interrupted"
            assert all((grid.state(party) / f"sessions/{name}.rounds").exists() for party in grid.parties)
    grid.ok("coordinator", "cancel", name)


def test_a_fault_that_a_party_can_mend_in_its_table_leaves_the_session_open(grid):
    grid.ok("coordinator", "train", name := new_name(), "--min-leaf-rows", 49, "--detach")
    assert "fewer rows than --min-leaf-rows" in grid.run("coordinator", "follow", name).stdout
    assert grid.session("coordinator", name)["state"] == "interrupted"
    for party in ("p11", "p21"):
        grid.rewrite(party, "data.csv", lambda rows: [*rows, ["one-more", *rows[1][1:]]])
    grid.ok("coordinator", "train", name)
