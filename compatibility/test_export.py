"""Trees export and assemble whichever release trained them, and a release opens today's model files."""

import json
from itertools import cycle

import pytest

from compatibility.support.builds import TODAY, skip_unless
from compatibility.support.comparing import assert_none, differences
from compatibility.support.exports import assemble, export
from compatibility.support.history import INTERRUPTED, MODEL, asked_ids

EXPORTING = "partyd export exists"  # a release that has it also draws the secrets that seal a part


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


def test_trees_export_whichever_release_trained_them(release, surface, history, tmp_path):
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
            assert export_and_assemble(grid, model) == ({model == "today" or EXPORTING in surface["offers"]}, nodes)


def test_a_trees_parts_assemble_to_the_same_file_whichever_builds_wrote_them(release, surface, history, tmp_path):
    skip_unless(surface, EXPORTING)
    grid = history.grid.copy(tmp_path / "grid")

    def opened(name, exporters, assembler):
        parts = export(grid, [MODEL], dict(zip(grid.parties, cycle(exporters))), tmp_path / name)
        return json.loads(assemble(assembler, parts, tmp_path / name)[MODEL].read_text())

    released = opened("released", [release], release)
    assert_none(differences(released, opened("mixed", [release, TODAY], TODAY)), "Assembled today:")
    assert opened("swapped", [TODAY, release], release) == released
