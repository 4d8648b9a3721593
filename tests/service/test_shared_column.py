"""Real daemons of one column, whose layers are held by A, B, A and C, and of which one bounds the size of a leaf."""

import json

import pytest
import yaml

from partyd.trial.split import split_table
from tests.support.daemons import HEADER, ROWS, Grid, edit_yaml, new_name, pooled_file
from tests.support.reference import plain_id3


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shared")
    table, out = pooled_file(folder / "t.csv", HEADER, ROWS), folder / "grid"
    split_table(table, label=HEADER[-1], id_column="id", out=out, auto_join=True, columns=1, layers=4)
    for path in out.glob("*/grid.yaml"):
        listing = yaml.safe_load(path.read_text()) | {"version": 2, "judges": None}
        for seat in listing["parties"]:
            seat["organisation"] = "ABAC"[seat["layer"] - 1]
        path.write_text(yaml.safe_dump(listing))
    with Grid(out) as grid:
        yield grid


def test_no_organisation_alone_can_open_the_sums_of_the_layer_between_its_own(shared):
    shared.ok("coordinator", "train", name := new_name(), "--max-depth", "1")
    assert shared.tree(name) == plain_id3(HEADER, list(ROWS.values()), max_depth=1)
    coalitions = " ".join(json.loads((shared.state("p12") / f"models/{name}.json").read_text())["coalitions"])
    assert "p11, p13 and p14 could together open the counts that p12 adds" in coalitions
    assert "one organisation" not in coalitions


def test_a_least_size_for_leaves_is_demanded_kept_and_shown(shared):
    rows = list(ROWS.values())
    least = len(rows) // 4
    edit_yaml(shared.config("p12"), policy={"auto_join": True, "min_leaf_rows": least})
    shared.restart("p12")
    assert f"needs --min-leaf-rows {least} or more" in shared.fails("coordinator", "train", new_name())
    shared.ok("coordinator", "train", name := new_name(), "--min-leaf-rows", str(least))
    assert shared.tree(name) == plain_id3(HEADER, rows, min_leaf_rows=least) != plain_id3(HEADER, rows)
    assert "Min leaf rows" in shared.ok("p11", "show", name, "--format", "html")
    assert "fewer rows than" in shared.fails("coordinator", "train", new_name(), "--min-leaf-rows", str(len(rows) + 1))
