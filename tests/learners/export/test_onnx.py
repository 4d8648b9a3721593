import json
from itertools import product

import numpy as np
import onnx
import pytest

from partyd.base.errors import GridError
from partyd.learners.formats import to_onnx
from partyd.table import Domain
from tests.learners.by_hand import COLUMNS, boosted_views, tree_views
from tests.learners.export.opened import assembled, boosted_scores, run_onnx, tree_label

# Each edge, and a neighbour that single precision cannot tell from it. Then gaps, strays and unseen texts.
CELLS = {
    "age": ["-1e300", "0.1", "0.10000000000000002", "34", "16777217", "16777217.5", "1e300", "", "?", "n/a"],
    "job": ["", "clerk", "cook", "é 中", "pilot"],
    "since": ["1900-01-01", "2022-01-08", "2022-01-08 00:00:01", "2023-05-23 00:00:01", "2023-05-23 00:00:02", ""],
    "owner": ["no", "yes", ""],
}
RECORDS = [dict(zip(CELLS, cells, strict=True)) for cells in product(*CELLS.values())]


def both_forms(views, folder):
    model = assembled(views, folder)
    onnx.checker.check_model(content := to_onnx(model), full_check=True)
    return json.loads(json.dumps(model.to_json())), content


@pytest.mark.parametrize("seed", range(3))
def test_a_tree_gives_the_same_labels(tmp_path, seed):
    model, content = both_forms(tree_views(classes=("a", "b", "é"), seed=seed), tmp_path)
    assert run_onnx(content, RECORDS)["label"].tolist() == [tree_label(model, record) for record in RECORDS]
    assert run_onnx(content, [])["label"].shape == (0,)


@pytest.mark.parametrize("classes", [("no", "yes"), ("a", "b", "é"), ()])
@pytest.mark.parametrize(("trees", "depth"), [(1, 1), (12, 3)])
def test_boosted_trees_give_the_same_scores(tmp_path, classes, trees, depth):
    model, content = both_forms(boosted_views(classes=classes, trees=trees, depth=depth)[0], tmp_path)
    due, got = np.array([boosted_scores(model, record) for record in RECORDS]), run_onnx(content, RECORDS)
    assert list(got) == (["label", "probabilities"] if classes else ["value"])
    if classes:
        np.testing.assert_allclose(got["probabilities"], due, atol=1e-12)
        assert got["label"].tolist() == [classes[at] for at in due.argmax(axis=1)]
    else:
        np.testing.assert_allclose(got["value"], due[:, 0], atol=1e-12)
    assert [len(output) for output in run_onnx(content, []).values()] == [0] * len(got)


def test_without_the_optional_input_a_stray_text_is_a_gap(tmp_path):
    model, content = both_forms(tree_views(), tmp_path)
    gapped = [record | {"age": ""} if record["age"] in ("?", "n/a") else record for record in RECORDS]
    labels = run_onnx(content, RECORDS, strays=False)["label"].tolist()
    assert labels == [tree_label(model, one) for one in gapped] != [tree_label(model, one) for one in RECORDS]


def test_margins_that_ran_away_still_give_probabilities(tmp_path):
    model = assembled(boosted_views(classes="abc", trees=1)[0], tmp_path)
    model.leaves[:], model.base = 0, [-4000, -4000 + np.log(3), -5000]
    np.testing.assert_allclose(run_onnx(to_onnx(model), RECORDS[:1])["probabilities"], [[0.25, 0.75, 0]], atol=1e-9)


def test_the_file_says_how_to_feed_it(tmp_path):
    proto = onnx.load_from_string(both_forms(boosted_views()[0], tmp_path)[1])
    metadata = {one.key: one.value for one in proto.metadata_props}
    assert "spell each exactly" in proto.doc_string and json.loads(metadata["classes"]) == ["no", "yes"]
    job = {"name": "job", "kind": "nominal", "texts": ["", "clerk", "cook", "é 中"], "fold_case": True}
    assert json.loads(metadata["attributes"])[1] == job
    kinds = [(one.name, onnx.TensorProto.DataType.Name(one.type.tensor_type.elem_type)) for one in proto.graph.input]
    assert kinds[:4] == [("age", "DOUBLE"), ("job", "STRING"), ("since", "DOUBLE"), ("owner", "STRING")]
    assert kinds[4:] == [("age (text)", "STRING")]


def test_attributes_may_be_named_like_anything_else(tmp_path):
    names = {1: ["label", "constant_0", "job", "job (column 2)"], 2: ["job", "Concat_10"]}
    columns = {column: [Domain.of(name, "xy") for name in own] for column, own in names.items()}
    model, content = both_forms(tree_views(columns), tmp_path)
    inputs = [one["name"] for one in model["attributes"]]
    assert inputs == ["label", "constant_0", "job (column 1)", "job (column 2)", "job (column 2)_", "Concat_10"]
    records = [dict(zip(inputs, cells, strict=True)) for cells in product("xy", repeat=6)]
    assert run_onnx(content, records)["label_"].tolist() == [tree_label(model, record) for record in records]


def test_a_tree_of_one_leaf(tmp_path):
    views = tree_views({1: [], 2: []}, classes=["only"])
    with pytest.raises(GridError, match="no attribute"):
        to_onnx(assembled(views, tmp_path))
    views["p11"].domains = COLUMNS[1]
    assert run_onnx(both_forms(views, tmp_path)[1], RECORDS[:3])["label"].tolist() == ["only"] * 3


def test_a_thousand_deep_trees_take_little_more_than_their_leaves(tmp_path):
    views, leaves = boosted_views(layers=1, trees=1000, depth=8, classes=())
    model, content = both_forms(views, tmp_path)
    assert len(content) < 1.05 * leaves.nbytes and len(onnx.load_from_string(content).graph.node) < 100
    records = RECORDS[::200]
    np.testing.assert_allclose(run_onnx(content, records)["value"], [boosted_scores(model, one)[0] for one in records])


def test_a_large_tree_takes_a_few_bytes_a_node(tmp_path):
    columns = {column: [Domain.of(f"a{column}{at}", "abcdef") for at in range(3)] for column in (1, 2)}
    model, content = both_forms(tree_views(columns), tmp_path)
    assert len(model["nodes"]) > 50_000 and len(content) < 16 * len(model["nodes"])
    assert len(onnx.load_from_string(content).graph.node) < 100
    rows = np.random.default_rng(0).choice(list("abcdefg"), (500, 6)).tolist()
    records = [{one["name"]: cell for one, cell in zip(model["attributes"], row, strict=True)} for row in rows]
    assert run_onnx(content, records)["label"].tolist() == [tree_label(model, record) for record in records]
