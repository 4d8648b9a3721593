"""Trees export and assemble whichever release trained them, and a release opens today's model files."""

import json

import pytest

from compatibility.support.builds import TODAY
from compatibility.support.history import INTERRUPTED, MODEL, asked_ids


@pytest.fixture(scope="module")
def history(histories):
    return histories["split"]


def export_and_assemble(grid, model):
    """Whether each part is sealed, and the number of nodes."""
    parts = [grid.folder / f"{model}-{party}.part" for party in grid.parties]
    sealed = set()
    for party, part in zip(grid.parties, parts, strict=True):
        said = grid.command(party, "export", model, "--out", part, build=TODAY).stderr
        sealed.add(is_sealed := json.loads(part.read_text())["sealed"])
        assert ("not sealed" in said) != is_sealed
    TODAY.run("partyd", "assemble", *parts, "--out", out := grid.folder / f"{model}.json")
    return sealed, len(json.loads(out.read_text())["nodes"])


def test_trees_export_whichever_release_trained_them(release, history, tmp_path):
    nodes = len(history.printed["partyd show", "p11"]["nodes"])
    with history.grid.copy(tmp_path) as grid:
        grid.run_all(TODAY)
        grid.train(INTERRUPTED)
        grid.train("today")
        grid.run(dict.fromkeys(grid.members, TODAY) | {"p21": release})
        grid.train("mixed")
        assert grid.ask(TODAY, "p11", "today", asked_ids(grid, "p11")) == history.answers[0]
        assert grid.trees("today") == history.trees
        for model in (MODEL, INTERRUPTED, "mixed", "today"):
            assert export_and_assemble(grid, model) == ({model == "today"}, nodes)
