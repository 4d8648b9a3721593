"""Whole sessions, replayed on the pooled table in plain floats."""

import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from partyd.base.errors import GridError
from partyd.learners.boosting import learner, sizes
from partyd.terms.session import draw_up
from partyd.wire.pb.session_pb2 import TrainRequest
from tests.support.boosting import HEADER, OpenModel, mixed_rows, plain_boost
from tests.support.session import deal, train
from tests.support.world import make_grid

SHAPES = [(1, 2), (1, 3), (2, 2), (3, 1), (3, 2), (4, 1)]


def boost(layers, columns, header=HEADER, **options):
    outcome = train(header, layers, columns, learner="boost", **{"trees": 3, "max_depth": 2, "bins": 4, **options})
    model = OpenModel.of(outcome.views.values())
    model.replay(header, [row for layer in layers for row in layer])
    return model


@settings(max_examples=12)
@given(st.sampled_from(SHAPES), st.sampled_from([0, 2, 2, 3]), st.integers(12, 300), st.integers(0, 2**32))
def test_any_table_on_any_grid(shape, classes, count, seed):
    columns, layers = shape
    rows = mixed_rows(count, classes, seed)
    boost(deal(rows, layers), columns, task="classify" if classes else "regress")


@pytest.mark.parametrize(
    ("columns", "layers", "roles", "versions", "judges"),
    [
        (3, 1, {}, {}, {"p11", "p21", "p31"}),
        (4, 1, {}, {}, {"p21", "p31", "p41"}),
        (2, 1, {"helpers": 1}, {}, {"h1", "p11", "p21"}),
        (2, 2, {"helpers": 3}, {}, {"h1", "h2", "h3"}),
        (2, 2, {"judges": ["p11", "p22", "p21"]}, {}, {"p11", "p22", "p21"}),
        (1, 3, {"judges": ["p11", "p13", "p12"]}, {}, {"p11", "p12", "p13"}),
        (1, 2, {"helpers": 1, "judges": ["p11", "p12", "h1"]}, {}, {"p11", "p12", "h1"}),
        (4, 1, {"judges": ["p21", "p31", "p11"]}, {}, {"p11", "p21", "p31"}),
        (3, 2, {}, {}, {"p11", "p32"}),
        (3, 1, {"judges": ["p21", "p31"]}, {}, {"p21", "p31"}),
        (3, 1, {}, {"p11": 3, "p21": 2, "p31": 3}, {"p11", "p31"}),
    ],
)
def test_who_judges_and_that_the_model_is_the_same(columns, layers, roles, versions, judges):
    rows, host = mixed_rows(300, 3, seed=4), {"wire_versions": versions} if versions else {}
    terms = {"learner": "boost", "trees": 2, "max_depth": 3, "bins": 4}
    outcome = train(HEADER, deal(rows, layers), columns, roles=roles, host=host, **terms)
    OpenModel.of(outcome.views.values()).replay(HEADER, rows)
    assert {member for member, held in outcome.views["p11"].roles.items() if "judge" in held} == judges
    judging = [sent for sent in outcome.world.sent if "/judge/" in sent.step]
    assert {sent.sender for sent in judging} == judges
    assert any(sent.kind == "garbled_circuit" for sent in judging) == (len(judges) == 2)


@pytest.mark.parametrize("columns", [1, 3])
def test_clear_choices_are_those_of_the_plain_booster(columns):
    rows = mixed_rows(3000, 2, seed=1)
    model = boost(deal(rows, 2), columns, trees=1)
    ((tests, leaves),) = plain_boost(model.passes(HEADER, rows), model.targets(rows), model.base, trees=1, max_depth=2)
    assert model.trees[0][0] == tests and np.abs(model.trees[0][1] - leaves).max() < 0.01


def test_the_replay_notices_a_wrong_test_and_a_wrong_leaf():
    rows = mixed_rows(300, 2, seed=1)
    model = boost([rows], 3, trees=1)
    ((tests, leaves),) = model.trees
    for spoilt in ([tests[0], tests[0]], leaves), (tests, leaves * 1.1):
        model.trees = [spoilt]
        with pytest.raises(AssertionError):
            model.replay(HEADER, rows)


def test_the_candidates_follow_the_rules():
    cells = [["1", "2", "3"], ["x", "y"], ["a", "b", ""], ["5", "?", "7", ""], ["same"]]
    rows = [[column[n % len(column)] for column in cells] + [str(n % 2)] for n in range(60)]
    model = boost(deal(rows, 2), 2, ["few", "two", "three", "gaps", "one", "y"], trees=1, bins=32)
    assert [tuple(test.values()) for test in model.tests] == [
        *[("few", 1), ("few", 2), ("two", "x"), ("three", ""), ("three", "a"), ("three", "b")],
        *[("gaps", 5), ("gaps", ""), ("gaps", "?")],
    ]


def test_of_equal_tests_the_first_is_taken():
    rows = [[row[0], row[0], row[0], row[-1]] for row in mixed_rows(200, 2, seed=2)]
    model = boost([rows], 3, ["a", "b", "c", "y"], trees=4)
    assert {model.tests[test]["attribute"] for tests, _ in model.trees for test in tests} == {"a"}


@pytest.mark.parametrize("columns", [1, 2])
def test_a_very_rare_class_that_one_layer_lacks_beside_a_layer_with_no_rows(columns):
    rows = [[*row[:-1], "usual"] for row in mixed_rows(20_000, 2, seed=3)]
    rare = [["999", *row[1:-1], "rare"] for row in rows[:2]]
    model = boost([rows[:10_000], [], rows[10_000:] + rare], columns, l2=0.1)
    assert model.base.tolist() == [9.1875]


@pytest.mark.parametrize("shape", [(1, 2), (3, 1)])
def test_separable_classes_whose_margins_run_away(shape):
    rows = [[str(n % 2), str(n % 3), str(n % 5), "yes" if n % 2 else "no"] for n in range(4000)]
    header = ["a", "b", "c", "y"]
    model = boost(deal(rows, shape[1]), shape[0], header, trees=20, max_depth=1, learning_rate=1, l2=0.1)
    assert (model.margins(header, rows[:2])[:, 0] * [-1, 1] > 9).all()


def test_empty_leaves_add_nothing():
    rows = mixed_rows(20, 3, seed=4)
    model = boost([rows], 3, trees=1, max_depth=8)
    ((tests, leaves),) = model.trees
    reached = model.passes(HEADER, rows)[:, tests] @ (1 << np.arange(8))[::-1]
    assert (np.delete(leaves, reached, axis=0) == 0).all() and leaves[reached].any()


@pytest.mark.parametrize(
    ("offset", "size", "layers"), [(0, 1e300, 3), (0, 1e-300, 2), (1e9, 1e-1, 1), (-1e15, 1e6, 1), (0, 1e-9, 1)]
)
def test_labels_of_very_large_or_very_small_size(offset, size, layers):
    plain = mixed_rows(90, 0, seed=5)
    rows = [[*row[:-1], repr(offset + size * float(row[-1]))] for row in plain]
    model = boost(deal(rows, layers), 3 if layers == 1 else 2, task="regress")
    deviation = size * np.std([float(row[-1]) for row in plain])
    mantissa, _ = np.frexp(model.scale)
    assert abs(model.scale / deviation - 1) <= 1 / 32 and (32 * mantissa).is_integer()
    assert (16 * model.base[0]).is_integer()


@pytest.mark.parametrize("label", ["0", "-7.5"])
def test_a_label_that_is_always_the_same(label):
    rows = [[*row[:-1], label] for row in mixed_rows(20, 0, seed=6)]
    model = boost([rows], 3, task="regress")
    assert (model.margins(HEADER, rows) * model.scale == float(label)).all()


def test_one_label_far_from_all_others():
    rows = [[*row[:-1], "0"] for row in mixed_rows(5000, 0, seed=7)]
    boost([[*rows, ["999", *rows[0][1:-1], "1e12"]]], 3, task="regress", l2=0.1, learning_rate=1)


@pytest.mark.parametrize(
    "terms",
    [
        {"max_depth": 1, "learning_rate": 0.01, "l2": 1000, "bins": 2},
        {"max_depth": 8, "learning_rate": 1, "l2": 0.1, "bins": 256, "trees": 2},
    ],
)
@pytest.mark.parametrize("classes", [0, 2])
def test_the_limits_of_the_terms(terms, classes):
    rows = [[str(int(row[0] or 0) % 5), *row[1:]] for row in mixed_rows(100, classes, seed=8)]
    boost([rows], 3, task="classify" if classes else "regress", **terms)


def test_many_classes():
    draw = random.Random(9)
    rows = [[str(n % 2), str(draw.randrange(2)), "x", f"c{n % 256:03}"] for n in range(600)]
    assert len(boost([rows], 3, ["a", "b", "c", "y"], trees=2).classes) == 256


@pytest.mark.parametrize("shape", [(1, 2), (2, 2), (4, 1)])
def test_a_resumed_attempt_rebuilds_the_margins(shape):
    boost(deal(mixed_rows(400, 3, seed=10), shape[1]), shape[0], trees=4, learning_rate=1, resume_at=(1, 3))


def test_a_small_budget_means_many_blocks_and_shares_on_disk():
    boost([mixed_rows(1500, 3, seed=11)], 3, trees=2, max_depth=4, host={"memory": 1 << 18})


def test_the_grid_file_may_name_other_trios_and_judges():
    roles = {"judges": ["p21", "p12"], "trios": [["p12", "p22", "p32"], ["p31", "p22", "p11"]]}
    boost(deal(mixed_rows(100, 2, seed=12), 2), 3, roles=roles)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"trees": 0}, "--trees must be from 1 to 1,000"),
        ({"trees": 1001}, "--trees must be"),
        ({"max_depth": 0}, "--max-depth must be from 1 to 8"),
        ({"max_depth": 9}, "--max-depth must be"),
        ({"learning_rate": 0.009}, "--learning-rate must be from 0.01 to 1"),
        ({"learning_rate": float("nan")}, "--learning-rate must be"),
        ({"l2": 0.09}, "--l2 must be from 0.1 to 1,000"),
        ({"l2": float("inf")}, "--l2 must be"),
        ({"bins": 257}, "--bins must be"),
        ({"task": "rank"}, "--task is classify or regress"),
        ({"min_rows": 5}, "--min-rows does not apply to the learner boost: .* no least size"),
        ({"cipher": "aes"}, "--cipher does not apply"),
        ({"protocol": "vertical-merge"}, "runs only as sealed"),
        ({"learner": "id3", "trees": 5}, "--trees does not apply to the learner id3: .* Add --learner boost"),
        ({"learner": "id3", "task": "regress"}, "--task does not apply"),
        ({"learner": "forest"}, "is not a learner"),
    ],
)
def test_terms_past_a_limit_or_of_another_learner_are_refused(terms, message):
    with pytest.raises(GridError, match=message):
        draw_up(TrainRequest(name="x", **{"learner": "boost", **terms}), make_grid(3, 1))


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda row: [*row[:-1], "same"], {}, "only one class"),
        (lambda row: ["1", "x", "x", "x", row[-1]], {}, "no test to ask"),
        (lambda row: row, {"task": "regress"}, r"line \d+: the label .* is not a number"),
        (lambda row: row, {"max_depth": 8, "host": {"memory": 1 << 14}}, "memory_mb"),
    ],
)
def test_a_table_that_cannot_be_boosted_is_refused(change, options, message):
    with pytest.raises(GridError, match=message):
        boost([list(map(change, mixed_rows(20, 2, seed=13)))], 3, **options)


@pytest.mark.parametrize(
    ("module", "limit", "message"),
    [(learner, "MAX_ROWS", "rows"), (sizes, "MAX_TESTS", "candidate tests"), (sizes, "MAX_LEAF_VALUES", "--trees")],
)
def test_sizes_past_a_limit_are_refused(monkeypatch, module, limit, message):
    monkeypatch.setattr(module, limit, 5)
    with pytest.raises(GridError, match=message):
        boost([mixed_rows(20, 2, seed=14)], 3)
