"""Two parties side by side, alone and with a helper, between real daemons."""

import json

import pytest

from partyd.trial.split import split_table
from tests.service.test_boosting import BOOST
from tests.support.daemons import HEADER, MARK, RECORDS, ROWS, TREE, Grid, edit_yaml, invoke, new_name, pooled_file


def test_auto_takes_sealed_and_falls_back_only_for_a_policy_that_refuses_it(tmp_path):
    with Grid.split(tmp_path, 2, 1) as grid:
        assert grid.json("coordinator", "train", new_name(), "--max-depth", "1")["protocol"] == "sealed"
        edit_yaml(grid.config("p21"), policy={"auto_join": True, "protocols": ["vertical-merge"]})
        grid.restart("p21")
        assert "does not accept sealed" in grid.fails("coordinator", "train", new_name(), "--protocol", "sealed")
        result = grid.run("coordinator", "train", new_name(), "--max-depth", "1", "--json")
        assert json.loads(result.stdout)["protocol"] == "vertical-merge" and "shows counts" in result.stderr

        edit_yaml(grid.config("p21"), policy={})
        grid.restart("p21")
        train = grid.begin("coordinator", "train", name := new_name())
        assert "declined" in grid.fails("p21", "join", name, input="n\n")
        assert "vertical-merge" not in train.ends(1)


@pytest.fixture(scope="module")
def helped(tmp_path_factory):
    folder = tmp_path_factory.mktemp("helped")
    table, records = pooled_file(folder / "t.csv", HEADER, ROWS), pooled_file(folder / "r.csv", HEADER, RECORDS)
    shape = {"columns": 2, "layers": 1, "helpers": 1}
    split_table(table, records=records, label=HEADER[-1], id_column="id", out=folder / "grid", auto_join=True, **shape)
    edit_yaml(folder / "grid/h1/party.yaml", policy={"max_trees": 4, "classify": {"max_ids": 2}})
    with Grid(folder / "grid") as grid:
        yield grid


def test_a_helper_stands_in_status_and_doctor_and_has_no_table(helped):
    status = helped.json("h1", "status")
    assert (status["party"], status["column"], status["layer"]) == ("h1", None, None)
    assert helped.json("coordinator", "status")["helpers"] == ["h1"]
    assert helped.json("h1", "doctor")["ok"] and "h1" in helped.ok("p11", "doctor")
    assert "h1 has no table" in helped.fails("h1", "check")
    assert "h1 is a helper" in helped.fails("h1", "classify", "any", "1")


def test_a_helper_joins_resumes_applies_its_policy_and_exports(helped, tmp_path):
    assert "h1 refuses" in helped.fails("coordinator", "train", new_name(), *BOOST, "--trees", "5")
    for party in ("p11", "p21"):
        helped.order(party, "record")
    helped.order("h1", f"kill {helped.processes['h1'].pid} 50 0")
    train = helped.begin("coordinator", "train", name := new_name(), *BOOST)
    shown = " ".join(helped.ok("h1", "join", name, "--yes", "--details").split())
    assert "h1's roles: judge, trio of layer 1" in shown and "h1 and p21 could together open p11's" in shown
    train.says("Lost h1")
    helped.start("h1")
    train.ends(0)

    first, second, third, *_ = RECORDS
    assert len(helped.ok("p11", "score", name, first, second).splitlines()) == 3
    assert "h1 allows p11 2 IDs" in helped.fails("p11", "score", name, first, second, third)
    assert helped.json("h1", "audit", name)["classify"] == {"p11": {"requests": 1, "ids": 2}}
    seen = [*helped.folder.glob("*/to-h1"), *(helped.folder / "h1").rglob("*.json*"), helped.log("h1")]
    assert len(seen) > 4 and not any(MARK.encode() in path.read_bytes() for path in seen)

    parts = [tmp_path / member for member in helped.parties]
    for part in parts:
        helped.ok(part.name, "export", name, "--out", part)
    assert "h1" in invoke("partyd", "assemble", *parts[1:], "--out", tmp_path / "open.json").stderr
    assert invoke("partyd", "assemble", *parts, "--out", tmp_path / "open.json").exit_code == 0
    assert len(json.loads((tmp_path / "open.json").read_text())["trees"]) == 4


def test_id3_with_a_helper_gives_the_tree_and_every_view_can_be_shown(helped):
    train = helped.begin("coordinator", "train", name := new_name())
    helped.ok("h1", "join", name, "--yes")
    train.ends(0)
    assert helped.tree(name) == TREE
    assert not any(MARK in helped.ok("h1", "show", name, "--format", style) for style in ("text", "dot", "html"))
