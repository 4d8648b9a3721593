"""A grid works while only some of its members have upgraded, and refuses at join what some member cannot do."""

import json
import secrets

import pytest

from compatibility.support.builds import TODAY, skip_if
from compatibility.support.grid import COORDINATOR, together
from compatibility.support.history import MODEL, asked_ids

# Flags of `coordinator train` that need something newer than a release has, such as ["--learner", "boost"].
NEWER_FLAGS = [["--learner", "boost"]]

# Flags and depth. The two that do curve arithmetic for every node stop early, to keep the check short.
DEFAULT = ([], None)
PROTOCOLS = [
    (["--protocol=vertical-merge"], 2),
    (["--protocol=horizontal-merge", "--cipher=commutative"], 2),
    (["--protocol=horizontal-merge", "--sum-parts=2"], None),
    DEFAULT,
]


@pytest.fixture(scope="module")
def history(histories):
    return histories["split"]


@pytest.fixture(scope="module")
def grid(history, tmp_path_factory):
    with history.grid.copy(tmp_path_factory.mktemp("mixed")) as grid:
        yield grid


def cut(tree, depth):
    """The tree that --max-depth gives. A leaf is its label."""
    if isinstance(tree, str):
        return tree
    if depth == 0:
        return tree["label"]
    return tree | {"branches": {value: cut(child, depth - 1) for value, child in tree["branches"].items()}}


# The layers have all eight mixes between them.
@pytest.mark.parametrize("pattern", ["R RRR TTT", "R RRT TTR", "R RTT TRR", "R RTR TRT"])
def test_a_layer_classifies_whichever_release_the_asker_root_owner_and_class_party_run(release, history, grid, pattern):
    nodes = history.printed["partyd show", "p11"]["nodes"]
    assert nodes[0]["owner"] == 2 and {node["owner"] for node in nodes if node["children"]} == {1, 2, 3}
    grid.mix(release, pattern)
    for layer, expected in zip(grid.layers, history.answers, strict=True):
        answers = together(lambda asker: grid.ask(grid.builds[asker], asker, MODEL, asked_ids(grid, asker)), layer)
        assert answers == [expected] * len(layer)


# The first two put each role under each build, with the other build next to it in its layer and in its column.
@pytest.mark.parametrize(
    ("pattern", "sessions"),
    [("R RTR TRT", PROTOCOLS), ("T TRT RTR", PROTOCOLS), ("T RRR RRR", [DEFAULT]), ("R TTT TTT", [DEFAULT])],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_mixed_grid_trains_the_same_tree(release, history, grid, pattern, sessions):
    grid.mix(release, pattern)
    for number, (flags, depth) in enumerate(sessions):
        name = f"{pattern.replace(' ', '-')}-{number}"
        grid.train(name, *flags, *(["--max-depth", depth] if depth else []))
        assert grid.trees(name) == [cut(tree, depth) if depth else tree for tree in history.trees], flags
    assert grid.ask(grid.builds["p11"], "p11", name, asked_ids(grid, "p11")) == history.answers[0]


@pytest.mark.parametrize("pattern", ["T R T", "R T R"])
def test_a_mixed_column_trains_the_same_tree(release, histories, pattern, tmp_path):
    with histories["init"].grid.copy(tmp_path) as column:
        column.mix(release, pattern)
        assert column.train("mixed")["protocol"] == histories["init"].trained["protocol"]
        assert column.trees("mixed") == histories["init"].trees


@pytest.mark.parametrize("flags", [None, *NEWER_FLAGS], ids=lambda flags: " ".join(flags or ["a later wire version"]))
def test_a_session_that_needs_more_than_a_member_has_is_refused_naming_it(release, surface, grid, flags):
    name = f"newer-{secrets.token_hex(4)}"
    if flags is None:
        # Today's parties would refuse these terms too, and might be first to. So they are down.
        grid.run({COORDINATOR: TODAY, "p22": release})
        _plant_session(grid, name, wire_version=1000)
    else:
        skip_if(surface, f"coordinator train {flags[0]} exists")
        grid.mix(release, "T TTT TRT")

    said = grid.command(COORDINATOR, "train", name, *(flags or []), "--join-timeout=60", status=1).stderr

    assert f"p22 refuses the session {name}" in said and "version" in said
    assert grid.session("p22", name)["state"] == "refused"
    assert {event["event"] for event in grid.json("p22", "audit", name)["events"]} == {"refused"}
    assert grid.session(COORDINATOR, name)["state"] == "cancelled"


def _plant_session(grid, name, **terms):
    """Store an interrupted session at the coordinator, whose terms `train` then offers as they are."""
    folder = grid.state(COORDINATOR) / "sessions"
    session = json.loads((folder / f"{MODEL}.json").read_text())
    session.pop("checksum", None)
    session["terms"] |= {"name": name, "id": secrets.token_hex(16), **terms}
    (folder / f"{name}.json").write_text(json.dumps(session | {"state": "interrupted"}))
