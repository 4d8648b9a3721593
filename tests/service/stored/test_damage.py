"""After any one stored file is damaged or put back, every answer is right or refused."""

import random
from contextlib import contextmanager
from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.daemons import RECORDS, ROWS, new_name
from tests.support.stored import as_released, flipped

BOOST = ("--learner", "boost", "--trees", 2, "--max-depth", 2)
IDS = [*list(RECORDS)[:8], *list(ROWS)[:2]]


@contextmanager
def replaced(path, content):
    """In place, under the running daemon. None removes the file."""
    whole = path.read_bytes()
    path.unlink() if content is None else path.write_bytes(content)
    try:
        yield
    finally:
        path.write_bytes(whole)


def answers(grid, verb, name, party="p21"):
    """None if the query is refused."""
    result = grid.run(party, verb, name, "--json", *IDS)
    assert result.stdout or (result.exit_code == 1 and result.stderr)
    return result.stdout or None


def stored_files(grid):
    paths = grid.folder.glob("*/state/**/*")
    return {path: content for path in sorted(paths) if path.is_file() and (content := path.read_bytes())}


@pytest.fixture(scope="module")
def trained(stored_grid):
    """Three models, each trained under a name that another had before. The class party answers `root` alone."""
    grid, names = stored_grid, {kind: new_name() for kind in ("boosted", "tree", "root")}
    queries = [("score", names["boosted"]), ("classify", names["tree"]), ("classify", names["root"])]

    def train_all(*terms):
        for name, words in zip(names.values(), terms, strict=True):
            grid.ok("coordinator", "train", name, *words)
        return [answers(grid, *query) for query in queries]

    def other_labels(rows):
        return [rows[0], *([*row[:-1], f"{row[-1]} once"] for row in rows[1:])]

    with grid.borrowed():
        grid.rewrite("p21", "data.csv", other_labels)
        earlier = train_all((*BOOST, "--learning-rate", 0.9), ("--max-depth", 1), ("--max-depth", 0))
    older = stored_files(grid)
    for name in names.values():
        for member in grid.file.members:
            grid.ok(member, "delete", name, "--yes")
        grid.ok("coordinator", "forget", name)
    right = train_all(BOOST, (), ("--max-depth", 0))
    assert all(now and now != before for now, before in zip(right, earlier, strict=True))
    return SimpleNamespace(**names, queries=queries, right=right, older=older)


def own_files(grid, trained):
    """Without those of other tests' sessions."""
    names = {name for _, name in trained.queries}
    by_name = ("models", "sessions", "trained-rows")
    return [path for path in stored_files(grid) if path.stem in names or path.parent.name not in by_name]


def check_right_or_refused(grid, trained):
    for query, right in zip(trained.queries, trained.right, strict=True):
        assert answers(grid, *query) in (right, None)


@settings(max_examples=40)
@given(st.integers(0, 2**32))
def test_one_damaged_byte_gives_no_wrong_answer(stored_grid, trained, seed):
    """Models are drawn most often, and near their end, where the tests, the labels and the shares are."""
    draw, paths = random.Random(seed), own_files(stored_grid, trained)
    (path,) = draw.choices(paths, [8 if path.parent.name == "models" else 1 for path in paths])
    whole = path.read_bytes()
    place = draw.randrange(draw.choice([0, max(0, len(whole) - 300)]), len(whole))
    with logs_kept(path), replaced(path, flipped(whole, place, draw.choice([1, 2, draw.randrange(1, 256)]))):
        check_right_or_refused(stored_grid, trained)
        if path.parent.name == "models" and (party := path.parents[2].name) in stored_grid.file.names:
            assert answers(stored_grid, "classify", path.stem, party) is None


@contextmanager
def logs_kept(path):
    """The audit log and its note grow with each query, so one of them is put back only with the other."""
    pair = [path.with_name(name) for name in ("audit.jsonl", "audit.head")] if path.stem == "audit" else []
    before = {one: one.read_bytes() for one in pair}
    try:
        yield
    finally:
        for one, content in before.items():
            one.write_bytes(content)


def test_an_older_copy_of_any_file_gives_no_wrong_answer(grid, trained):
    for path in own_files(grid, trained):
        if path in trained.older:
            with logs_kept(path), replaced(path, trained.older[path]):
                check_right_or_refused(grid, trained)
    assert [answers(grid, *query) for query in trained.queries] == trained.right


def test_a_flipped_share_is_named_though_the_model_is_in_memory(grid, trained):
    whole = (path := grid.state("p11") / f"models/{trained.boosted}.json").read_bytes()
    place = whole.index(b'"shares":{"1":"') + 16
    with replaced(path, whole[:place] + (b"B" if whole[place] == ord("A") else b"A") + whole[place + 1 :]):
        assert answers(grid, "score", trained.boosted) is None
        assert f"{path} is damaged" in grid.fails("p11", "score", trained.boosted, IDS[0])
        assert f"{path} is damaged" in grid.fails("p11", "export", trained.boosted, "--out", grid.folder / "part")
        assert answers(grid, "classify", trained.tree) == trained.right[1]


def test_doctor_names_every_damaged_file(grid, trained):
    assert "No stored file is damaged" in grid.ok("p11", "doctor")
    paths = [path for path in own_files(grid, trained) if path.stem not in (trained.tree, trained.root)]
    for member in ("p11", "coordinator"):
        for path in (path for path in paths if grid.folder / member in path.parents):
            with replaced(path, flipped(path.read_bytes(), 20)):
                result = grid.run("p11", "doctor", "--config", grid.config(member))
            assert result.exit_code == 1 and path.name in result.stdout and "damaged" in result.stdout, path


def test_another_member_s_part_is_refused(grid, trained):
    own, other = (grid.state(party) / f"models/{trained.boosted}.json" for party in ("p11", "p21"))
    with replaced(own, other.read_bytes()):
        assert "another member's" in grid.fails("p21", "score", trained.boosted, IDS[0])


@pytest.mark.parametrize("release", ["this", "0.2"])
@pytest.mark.parametrize("fate", ["lost", "older"])
def test_a_model_is_refused_without_its_list_of_trained_rows(grid, trained, release, fate):
    model, rows = (grid.state("p21") / f"{folder}/{trained.tree}.json" for folder in ("models", "trained-rows"))
    with replaced(model, model.read_bytes()), replaced(rows, rows.read_bytes()):
        if release == "0.2":
            as_released(model, without=("attempt", "rows_digest"))
            as_released(rows, without=("attempt",))
            assert answers(grid, "classify", trained.tree) == trained.right[1]
            model.touch()  # so that the daemon forgets the list
        rows.unlink() if fate == "lost" else rows.write_bytes(trained.older[rows])
        assert "list of trained rows" in grid.fails("p21", "classify", trained.tree, *IDS)
        assert "list of trained rows" in grid.run("p21", "doctor").stdout


def test_another_layer_s_list_is_refused(grid, trained):
    with replaced(rows := grid.state("p21") / f"trained-rows/{trained.tree}.json", rows.read_bytes()):
        as_released(rows, digests="AAAAAAAAAAA=")
        assert "do not belong together" in grid.fails("p21", "classify", trained.tree, *IDS)


@pytest.mark.parametrize("member", ["p11", "coordinator"])
def test_a_damaged_record_costs_only_its_session(grid, trained, member):
    with replaced(path := grid.folder / member / f"state/sessions/{trained.tree}.json", b'{"version":1,"ter'):
        listed = {one["name"]: one for one in grid.json(member, "status")["sessions"]}
        assert listed[trained.tree]["state"] == "damaged" and listed[trained.boosted]["state"] == "finished"
        assert f"{path} is damaged" in grid.ok(member, "status")
        grid.train("--max-depth", 0)
        if member == "coordinator":
            grid.ok(member, "forget", trained.tree)
            assert not path.exists()


def test_the_file_of_another_model_gives_no_answer_under_this_name(grid, trained):
    own, other = (grid.state("p21") / f"models/{name}.json" for name in (trained.tree, trained.root))
    with replaced(own, other.read_bytes()):
        assert f"holds the model {trained.root}" in grid.fails("p21", "classify", trained.tree, IDS[0])
