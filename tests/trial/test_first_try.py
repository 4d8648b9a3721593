"""A newcomer's own table: every problem at once, and a model worth having."""

import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from partyd.base.errors import GridError
from partyd.config import DataConfig, load_config
from partyd.service.checkpoint import read_own_table
from partyd.table import ReadSettings
from partyd.table.cells.ids import id_parts, join_id
from partyd.trial import demo
from partyd.trial.processes import RunningGrid
from tests.support.daemons import invoke, read_csv
from tests.support.reference import predict
from tests.support.session import as_csv, cut, train, train_files
from tests.table.helpers import save

PEOPLE = [["id", "name", "ticket", "a", "b", "y"]]
PEOPLE += [[row, f"n{row}", f"t{row}", "uv"[row % 2], "pqr"[row % 3], ["no", "yes"][row % 2]] for row in range(60)]


def split(path, *words):
    return invoke("partyd", "split", path, "--label=y", "--layers=1", "--out", path.with_name("grid"), *words)


def test_check_split_and_demo_list_every_problem_at_once(tmp_path):
    split(save(tmp_path, as_csv(PEOPLE)), "--id=id", "--columns=2")
    config = (tmp_path / "grid").rename(tmp_path / "kept") / "p21/party.yaml"
    rows = [[*PEOPLE[0], "day"], *([*row, "01/02/2024"] for row in PEOPLE[1:])]
    rows[5][0], rows[7][0], rows[9] = 0, "", [*rows[9], "extra"]
    path = save(config.parent, as_csv(rows))
    check = invoke("partyd", "check", "--config", config)
    results = [check, split(path, "--id=id", "--columns=2"), invoke("partyd", "demo", path, "--id=id", "--label=y")]
    problems = ['line 6: the ID "0" is also on line 2', "line 8: the ID is empty", "line 10: the row has 8 cells"]
    problems += ['"name"', '"ticket"', '"01/02/2024" in "day" can mean']
    for result in results:
        assert result.exit_code == 1 and [one for one in problems if one not in result.output] == []
        assert "Starting" not in result.output
    assert '`data.ignore: ["ticket"]`' in check.output and "`data.date_order`" in check.output
    assert all(mend in results[1].output for mend in ("--ignore ticket", "--kind name=nominal", "--date-order"))
    assert not path.with_name("grid").exists()


def test_the_demo_leaves_unique_columns_out_and_a_failed_run_can_be_repeated(tmp_path, monkeypatch):
    def fail(grid, out, terms, training, records):
        raise GridError(f"Given {[column.name for column in training.attributes]}.")

    monkeypatch.setattr(demo, "_run", fail)
    for _ in range(2):
        output = invoke("partyd", "demo", save(tmp_path, as_csv(PEOPLE)), "--id=id", "--out", tmp_path / "grid").output
        assert '"name" is left out' in output and '"ticket" is left out' in output and "Given ['a', 'b']" in output


def test_an_id_of_two_columns_trains_and_classifies_and_a_rare_class_is_told(tmp_path):
    """Neither part is unique, and nor are the two written together: 1 and 11, 11 and 1."""
    labels = {
        (branch, account): "rare" if (branch, account) == (4, 9) else ["no", "yes"][(branch + account) % 2]
        for branch in range(12)
        for account in range(15)
    }
    rows = [[branch, "uv"[(branch + account) % 2], account, label] for (branch, account), label in labels.items()]
    path = save(tmp_path, as_csv([["branch", "a", "account", "y"], *rows]))
    words = ["--id=branch", "--id=account", "--columns=2", "--layers=1", "--prune", "--out", tmp_path / "grid"]
    output = invoke("partyd", "demo", path, *words).output
    assert "accuracy 0.972 on 36 records" in output
    assert "No record was classified as 'rare'" in output and "--learner boost" in output
    with RunningGrid(tmp_path / "grid", ["p11", "p21"]) as grid:
        result = invoke("partyd", "classify", "--config", grid.config("p11"), "demo", "1|4", "11|9", "14")
    assert read_csv(result.stdout)[1:] == [["1|4", "yes"], ["11|9", "no"], ["14", ""]]
    assert "'branch|account'" in result.stderr


@given(st.lists(st.text("a|\\\n", min_size=1), min_size=2))
def test_different_parts_never_make_one_id(parts):
    assert id_parts(join_id(parts)) == parts


def test_a_label_of_numbers_is_predicted_as_advised(tmp_path):
    draw = random.Random(1)
    rows = [[area := draw.randrange(100), "uv"[row % 2], f"{2 * area + 30 * draw.random():.2f}"] for row in range(400)]
    path = save(tmp_path, as_csv([["area", "a", "price"], *rows]))
    refused = invoke("partyd", "demo", path, "--layers=1")
    assert refused.exit_code == 1 and "--learner boost --task regress" in refused.output
    terms = ["--learner=boost", "--task=regress", "--trees=2", "--learning-rate=1", "--max-depth=3"]
    output = invoke("partyd", "demo", path, "--layers=1", *terms).output
    assert "warning" not in output and float(output.partition("all together")[2].split()[0]) > 0.9


def test_pruning_keeps_a_code_of_many_values_from_the_root():
    draw, header = random.Random(2), ["zip", "risk", "y"]
    rows = [[f"z{draw.randrange(100)}", "lh"[row % 2], "ny"[(row + (draw.random() < 0.25)) % 2]] for row in range(400)]
    trees = [train(header, [rows[:300]], 3, max_depth=1, **terms).tree for terms in ({}, {"significance": 0.001})]
    full, pruned = (sum(predict(tree, header, row) == row[-1] for row in rows[300:]) for tree in trees)
    assert full < 60 and pruned >= 70


def test_pruning_makes_one_leaf_of_constant_columns():
    rows = [["0", "", "x", "aab"[row % 3]] for row in range(30)]
    [leaf] = train(["c", "d", "e", "y"], [rows], 3, significance=0.001).views["p31"].nodes
    assert leaf.label == "a"


@pytest.mark.parametrize(
    ("other", "expected"),
    [(["False", "True"], "spells yes and no in several ways"), (["good", "bad"], "has only 2 of the 4 classes")],
)
def test_layers_that_spell_their_classes_differently_are_told_and_can_respell(other, expected):
    layers = [[["uv"[row % 2], labels[row % 2]] for row in range(20)] for labels in ("01", ["0.0", "1.0"], other)]
    files = cut(["a", "y"], layers, 1)
    for notes in train_files(files, "y").told.values():
        [note] = notes
        assert expected in note and "`data.respell" in note
    mended = train_files(files, "y", settings={"p13": ReadSettings(respell={"y": dict(zip(other, "01", strict=True))})})
    assert [predict(mended.tree, ["a", "y"], [value, ""]) for value in "uv"] == ["0", "1"]
    assert not any(mended.told.values())


def test_the_limit_on_attributes_is_each_partys(tmp_path):
    header = [*(f"g{number}" for number in range(3000)), "y"]
    rows = [["ab"[row >> (number == 2500) & 1] for number in range(3000)] + ["ny"[row >> 1]] for row in range(4)]
    path = save(tmp_path, as_csv([header, *rows]))
    assert "Use --columns 3 or more" in split(path, "--columns=2").stderr
    assert split(path, "--columns=3").exit_code == 0
    files = {name: load_config(tmp_path / f"grid/{name}/party.yaml").data.file for name in ("p11", "p21", "p31")}
    root, *_ = train_files({name: file.read_bytes() for name, file in files.items()}, "y").views["p31"].nodes
    assert (root.owner, root.attribute) == (3, 500)


def test_a_tables_fingerprint_is_the_first_releases_unless_a_later_setting_is_used(tmp_path):
    path = save(tmp_path, "id,a,b,y\n1,x,?,yes\n2,z,3,no\n")
    released = {"file": path, "id": "id", "label": "y", "missing": ["?"], "kinds": {"a": "nominal"}}
    later = [{}, {"header": True}, {"respell": {"a": {"q": "r"}}}]
    fingerprints = [read_own_table(DataConfig(**released, **settings))[1] for settings in later]
    assert fingerprints[0] == "830a3bf3e08c6304b1fb5561368f42f93022212f1fb65c53a5e292cf76b60dd4"
    assert len(set(fingerprints)) == 3
