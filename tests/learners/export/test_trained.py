"""Models that were trained in memory, on a table with texts, gaps, stray texts and dates."""

import random

import msgspec
import numpy as np
import pytest

from partyd.learners.assemble import export_part
from partyd.learners.boosting.loss import LogLoss
from partyd.learners.formats import to_onnx
from partyd.learners.id3.learner import DecidedNodes
from partyd.training.export_keys import keyed_type, with_keys, without_keys
from partyd.training.run import Training
from tests.learners.export.mixed_table import HEADER, mixed_rows, records_of
from tests.learners.export.opened import assembled, boosted_scores, run_onnx, tree_label
from tests.support.boosting import ask
from tests.support.session import deal, train

ROWS = mixed_rows(120, seed=1)


def small_tree(**options):
    draw = random.Random(0)
    rows = [[a, b, c, "yes" if a == b else "no"] for a, b, c in (draw.choices("xy", k=3) for _ in range(30))]
    return train(["a", "b", "c", "class"], [rows], 3, **options).views


@pytest.mark.parametrize(("columns", "layers"), [(2, 2), (1, 2)])
def test_a_full_tree_gives_its_training_rows_their_labels(tmp_path, columns, layers):
    model = assembled(train(HEADER, deal(ROWS, layers), columns, bins=4).views, tmp_path)
    whole, records = model.to_json(), records_of(ROWS + mixed_rows(300, seed=2, unseen=True))
    assert [one["kind"] for one in whole["attributes"]] == ["number", "nominal", "date", "nominal"]
    labels = run_onnx(to_onnx(model), records)["label"].tolist()
    assert labels == [tree_label(whole, record) for record in records]
    assert sum(label == row[-1] for label, row in zip(labels, ROWS, strict=False)) > 0.9 * len(ROWS)


LABELS = {
    "two classes": lambda row: row[-1],
    "four classes": lambda row: f"{row[-1]} {row[3]}",
    "a number": lambda row: str(1000 * (row[-1] == "yes") + len(row[1])),
}


@pytest.mark.parametrize(
    ("columns", "layers", "label"),
    [(2, 2, "two classes"), (3, 1, "four classes"), (3, 1, "a number"), (1, 2, "a number")],
)
def test_boosted_trees_give_the_grid_s_scores_after_a_resume(tmp_path, columns, layers, label):
    rows, regress = [[*row[:-1], LABELS[label](row)] for row in ROWS], label == "a number"
    terms = {"learner": "boost", "task": "regress" if regress else "classify", "trees": 3, "bins": 4}
    views = train(HEADER, deal(rows, layers), columns, resume_at=(2,), **terms).views
    assert all(export_part(view).sealed for view in views.values())
    model, asked = assembled(views, tmp_path), mixed_rows(200, seed=2, unseen=True)
    whole, records = model.to_json(), records_of(asked)
    scores = run_onnx(to_onnx(model), records)["value" if regress else "probabilities"].reshape(len(asked), -1)
    np.testing.assert_allclose(scores, [boosted_scores(whole, record) for record in records], atol=1e-9)

    margins, scale = ask(views, HEADER, asked, "p11"), views[f"p{columns}1"].scale
    grid_s = margins * scale if regress else LogLoss().link(margins)
    assert np.abs(scores - grid_s).max() <= scale / 500  # the grid rounds to 1/256 of the scale


def test_members_that_store_the_model_in_different_attempts_have_the_same_keys(monkeypatch, tmp_path):
    seen, start = {}, Training.start

    async def watched(ctx, *rest):
        training = await start(ctx, *rest)
        seen.setdefault(ctx.me, []).append((training.export_keys, training.learner.prepared.pair_keys))
        return training

    monkeypatch.setattr(Training, "start", watched)
    views = small_tree(resume_at=(1, 2))
    for name, view in views.items():
        keys, pair_keys = zip(*seen[name], strict=True)
        assert list(keys) == [view.export_keys] * 3 and pair_keys[0] != pair_keys[1]
        assert view.export_keys == {other: views[other].export_keys[name] for other in views if other != name}
        assert not set(view.export_keys.values()) & set(pair_keys[0].values())
    assert len({key for view in views.values() for key in view.export_keys.values()}) == 3
    assert assembled(views, tmp_path).nodes


def test_with_a_released_member_parts_are_not_sealed_and_still_assemble(tmp_path):
    mixed = small_tree(host={"wire_versions": {"p11": 2, "p21": 1, "p31": 2}})
    assert [(view.export_keys, export_part(view).sealed) for view in mixed.values()] == [({}, False)] * 3
    whole = assembled(mixed, tmp_path).to_json()
    assert [tree_label(whole, {"a": "x", "b": b, "c": "x"}) for b in "xy"] == ["yes", "no"]


def test_a_checkpoint_reads_with_keys_and_without():
    plain, keyed = DecidedNodes([0], []), keyed_type(DecidedNodes)
    released = msgspec.json.decode(b'{"ids":[0],"nodes":[]}', type=keyed)
    assert released.export_keys == {} and without_keys(released, DecidedNodes) == plain
    stored = msgspec.json.encode(with_keys(plain, {"p21": b"key"}))
    assert msgspec.json.decode(stored, type=keyed).export_keys == {"p21": b"key"}
    assert msgspec.json.decode(stored, type=DecidedNodes) == plain
