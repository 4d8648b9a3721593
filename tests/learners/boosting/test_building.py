"""Validation, early stopping, weights, seeds, sampled tests and constraints, replayed on the pooled table."""

import hashlib
import random
import re
from collections import defaultdict

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from partyd.base.errors import GridError
from partyd.learners.boosting.building.sampling import sample_of
from partyd.learners.boosting.building.validation import HeldOut
from partyd.learners.boosting.sizes import Sizes
from partyd.reporting.report import Report
from partyd.reporting.words import attribute_rows
from partyd.table import ReadSettings
from partyd.wire.pb.session_pb2 import Terms
from tests.support.boosting import HEADER, OpenModel, gains, gradients, mixed_rows, steps
from tests.support.session import deal, train_files
from tests.support.uniform import looks_uniform

# Three judges beside a trio, an outsider, two judges over trios, pairs, and one column with two judges and with three.
GRIDS = {
    "3x1": (3, 1, {}),
    "4x1": (4, 1, {}),
    "2x2": (2, 2, {}),
    "2x1": (2, 1, {}),
    "2x2 of two firms": (2, 2, {"firms": "aabb"}),
    "1x2": (1, 2, {}),
    "1x3": (1, 3, {"judges": ["p11", "p13", "p12"]}),
}
grids = st.sampled_from(list(GRIDS))
seeds = st.integers(0, 2**32)
few = settings(max_examples=8)


def boost(rows, grid="3x1", *, weights=None, marks=None, directions=None, layers=None, **terms):
    """Row n has the ID n. `layers` has each layer's positions."""
    columns, count, roles = GRIDS[grid]
    extra = {name: cells for name, cells in (("w", weights), ("mark", marks)) if cells is not None}
    wide = [[*row[:-1], *(str(cells[n]) for cells in extra.values()), row[-1]] for n, row in enumerate(rows)]
    layers = layers or deal(list(range(len(rows))), count)
    files, bounds = {}, [len(HEADER[:-1]) * column // columns for column in range(columns)] + [None]
    reading = {}
    for layer, members in enumerate(layers, 1):
        for column in range(1, columns + 1):
            own = slice(bounds[column - 1], bounds[column])
            names = [*HEADER[:-1], *extra, HEADER[-1]][own]
            files[f"p{column}{layer}"] = [["id", *names], *([str(n), *wide[n][own]] for n in members)]
            reading[f"p{column}{layer}"] = ReadSettings(
                weight="w" if "w" in names else None,
                validation="mark" if "mark" in names else None,
                monotone={name: way for name, way in (directions or {}).items() if name in names},
            )
    terms = {"learner": "boost", "trees": 3, "max_depth": 2, "bins": 4, **terms}
    terms |= {"weighted": True} if weights is not None else {}
    terms |= {"validation": "marked"} if marks is not None else {}
    terms |= {"monotone": True} if directions else {}
    return train_files(files, HEADER[-1], settings=reading, roles=roles, **terms)


def task_of(classes):
    return "classify" if classes else "regress"


def class_view(outcome):
    return list(outcome.views.values())[-1]


def check_validation(outcome, held, step=2**-16):
    """The class column's figures are those of the open model on the held-out rows, and no other column has any."""
    model, told = OpenModel.of(outcome.views.values()), class_view(outcome).validation
    assert all((view.validation == told) == (view.column == len(view.grid[0])) for view in outcome.views.values())
    y, trees, due = model.targets(held), model.trees, []
    for count in range(1, len(trees) + 1):
        model.trees = trees[:count]
        exact = model.margins(HEADER, held)
        centre = 0 if model.classes else model.base  # training takes a number's mean off
        margins = np.floor((exact - centre) / step + 0.5) * step + centre
        losses = np.logaddexp(0, margins) - y * margins if model.classes else (model.scale * (margins - y)) ** 2
        due.append(losses.sum(axis=1).mean())
    assert told.rows == len(held) and told.loss[: len(due)] == pytest.approx(due, abs=1e-3 * y.shape[1], rel=1e-3)

    if not model.classes:
        found = told.mean_absolute_error, told.label_mean, told.label_variance
        labels = y * model.scale
        assert found == pytest.approx([np.abs(margins - y).mean() * model.scale, labels.mean(), labels.var()], abs=1e-3)
        return
    counts = np.zeros(np.shape(told.counts), int)
    if y.shape[1] == 1:
        np.add.at(counts, (y[:, 0].astype(int), np.floor(margins[:, 0] * 16).astype(int).clip(-256, 255) + 256), 1)
    else:
        np.add.at(counts, (y.argmax(axis=1), exact.argmax(axis=1)), 1)
    assert told.counts == counts.tolist()


@few
@given(grids, st.sampled_from([0, 2, 3]), seeds)
def test_held_out_rows_give_no_gradient_and_their_loss_goes_to_the_class_column(grid, classes, seed):
    rows = mixed_rows(420, classes, seed)
    is_held = [hashlib.sha256(f"0:{n}".encode()).digest()[0] < 128 for n in range(len(rows))]
    outcome = boost(rows, grid, task=task_of(classes), validation="0.5", resume_at=[2])
    OpenModel.of(outcome.views.values()).replay(
        HEADER, [row for row, held in zip(rows, is_held, strict=True) if not held]
    )
    check_validation(outcome, [row for row, held in zip(rows, is_held, strict=True) if held])


@pytest.mark.parametrize(("grid", "classes", "step"), [("3x1", 2, 1 / 4), ("1x2", 0, 1 / 2), ("2x2", 3, 1)])
def test_validation_is_of_margins_at_the_largest_step_of_any_member(monkeypatch, grid, classes, step):
    start = HeldOut.start

    def with_one_coarse_member(ctx, *rest):
        return start(ctx, *rest[:-1], step if ctx.me == "p11" else rest[-1])

    monkeypatch.setattr(HeldOut, "start", with_one_coarse_member)
    rows = mixed_rows(300, classes, seed=1)
    outcome = boost(rows, grid, marks=[int(n < 120) for n in range(300)], task=task_of(classes))
    check_validation(outcome, rows[:120], step)


@pytest.mark.parametrize("grid", ["2x2", "1x2", "2x2 of two firms"])
def test_one_layer_holds_nothing_out_and_the_other_one_class_and_nothing_else(grid):
    rows = sorted(mixed_rows(700, 2, seed=1), key=lambda row: row[-1])
    outcome = boost(rows, grid, marks=[int(n < 120) for n in range(700)], layers=[range(120, 700), range(120)])
    OpenModel.of(outcome.views.values()).replay(HEADER, rows[120:])
    check_validation(outcome, rows[:120])


def test_margins_beyond_the_bins_are_counted_at_the_ends():
    rows = [[str(20 + 40 * (n % 2)), "job-a", "y", "1", f"class-{n % 2}"] for n in range(400)]
    weights, marks = [1000] * 400, [int(n < 100) for n in range(400)]
    outcome = boost(rows, weights=weights, marks=marks, trees=22, max_depth=1, learning_rate=1, l2=0.1)
    check_validation(outcome, rows[:100])
    assert np.abs(OpenModel.of(outcome.views.values()).margins(HEADER, rows)).min() > 12


@pytest.mark.parametrize(("grid", "classes"), [("3x1", 2), ("2x2", 0), ("1x2", 3), ("2x1", 2), ("2x1", 3)])
def test_early_stopping_keeps_the_trees_up_to_the_least_loss(grid, classes):
    rows, terms = mixed_rows(200, classes, seed=5), {"trees": 40, "max_depth": 3, "learning_rate": 1, "l2": 0.1}
    marks = [int(n >= 60) for n in range(200)]
    outcome = boost(rows, grid, marks=marks, task=task_of(classes), early_stopping=3, resume_at=[3], **terms)
    losses = class_view(outcome).validation.loss
    kept = int(np.argmin(losses)) + 1
    assert len(losses) == kept + 3 < 40
    assert {(len(view.trees), view.trees_grown) for view in outcome.views.values()} == {(kept, kept + 3)}
    check_validation(outcome, rows[60:])


def test_held_out_labels_that_no_sum_could_hold_are_refused():
    rows = mixed_rows(300, 0, seed=1)
    rows[0][-1] = "1e30"
    with pytest.raises(GridError, match="held-out labels lie too far"):
        boost(rows, marks=[int(n < 100) for n in range(300)], task="regress")


@few
@given(grids, st.sampled_from([0, 2, 3]), st.sampled_from([[0, 1000], [0, 0.25, 1, 3], [0.01, 1000]]), st.booleans())
def test_weights_multiply_the_gradients_and_count_in_the_base(grid, classes, choices, is_seeded):
    rows, weights = mixed_rows(300, classes, seed=2), random.Random(0).choices(choices, k=300)
    outcome = boost(rows, grid, weights=weights, task=task_of(classes), seed=1 if is_seeded else None)
    model = OpenModel.of(outcome.views.values())
    model.replay(HEADER, rows, weights)
    if not classes:
        labels = [float(row[-1]) for row in rows]
        assert model.scale == pytest.approx(np.sqrt(np.cov(labels, aweights=weights, ddof=0)), rel=0.04)


def test_a_label_without_weight_may_lie_anywhere():
    rows = mixed_rows(200, 0, seed=2)
    outcome = boost([[*rows[0][:-1], "1e300"], *rows], weights=[0] + [1] * 200, task="regress")
    OpenModel.of(outcome.views.values()).replay(HEADER, rows)


@pytest.mark.parametrize(("weight", "count", "message"), [(0, 50, "less than 1"), (1000, 3801, "more than the limit")])
def test_pooled_weights_outside_the_limits_are_refused(weight, count, message):
    with pytest.raises(GridError, match=message):
        boost(mixed_rows(count, 2, seed=1), "2x2", weights=[weight] * count)


@few
@given(grids, st.sampled_from([0, 2, 3]), st.booleans())
def test_a_seed_gives_the_same_model_bit_for_bit_also_after_a_resume(grid, classes, with_the_rest):
    rows, terms = mixed_rows(400, classes, seed=3), {"task": task_of(classes), "max_depth": 3}
    if with_the_rest:
        terms |= {"weights": [n % 7 / 3 for n in range(400)], "validation": "0.4", "sample_tests": 0.5}
        terms |= {"directions": {"age": "decreasing"}} if classes < 3 else {}

    def trained(seed, **more):
        outcome = boost(rows, grid, seed=seed, **terms, **more)
        trees = OpenModel.of(outcome.views.values()).trees
        return [(tests, leaves.tolist()) for tests, leaves in trees], class_view(outcome).validation

    assert trained(7) == trained(7, resume_at=[1, 2]) != trained(8)


@pytest.mark.parametrize("grid", ["3x1", "2x2"])
def test_a_level_takes_the_best_of_its_sample(grid):
    rows = mixed_rows(600, 2, seed=4)
    outcome = boost(rows, grid, sample_tests=0.3, seed=5, trees=6, max_depth=1)
    model = OpenModel.of(outcome.views.values())
    model.replay(HEADER, rows, any_test=True)
    sizes = Sizes(Terms(sample_tests=0.3, seed=5), 600, 2, [len(model.tests)])
    passes, y, margins = model.passes(HEADER, rows), model.targets(rows), np.tile(model.base, (600, 1))
    samples = [sample_of(sizes, number, 1) for number in range(1, 7)]
    for sample, ((test,), leaves) in zip(samples, model.trees, strict=True):
        gain = gains(passes, np.zeros(600, int), *gradients(margins, y, False), 5)
        assert len(sample) == round(0.3 * len(model.tests)) and test in sample
        assert gain[test] >= 0.9 * gain[sample].max() - 0.2
        margins += leaves[passes[:, test].astype(int)]
    assert len({tuple(sample) for sample in samples}) > 1


def plain_constrained_leaves(model, rows, tests, margins, way_of):
    """Node by node: under a constrained test, a node's own step parts its children."""
    passes, nodes, bounds = model.passes(HEADER, rows), np.zeros(len(rows), int), [(-4, 4)]
    g, h = gradients(margins, model.targets(rows), not model.classes)

    def clipped():
        return steps(nodes, len(bounds), g, h, 5)[0][:, 0].clip(*np.array(bounds).T)

    for test in tests:
        parents, bounds = zip(bounds, clipped(), strict=True), []
        for (low, high), step in parents:
            lower, upper = (low, step), (step, high)
            bounds += {0: [(low, high)] * 2, 1: [upper, lower], -1: [lower, upper]}[way_of(model.tests[test])]
        nodes = 2 * nodes + passes[:, test]
    return 0.3 * clipped(), nodes


@pytest.mark.parametrize("grid", GRIDS)
def test_monotone_without_any_constraint_is_refused(grid):
    with pytest.raises(GridError, match="finds no constraint"):
        boost(mixed_rows(40, 2, seed=1), grid, monotone=True)


def test_a_party_reports_its_own_constraints_alone():
    views = boost(mixed_rows(40, 2, seed=1), directions={"age": "decreasing"}).views
    told = {party: {one.name: one.monotone for one in Report.of(view).attributes} for party, view in views.items()}
    assert told == {"p11": {"age": "decreasing"}, "p21": {"job": None}, "p31": {"owner": None, "cars": None}}
    assert attribute_rows(Report.of(views["p11"]))[1][-1] == "decreasing"


def test_a_few_rows_that_go_the_wrong_way_do_not_drag_their_siblings_off():
    """The label rises with age among owners. Among the others, six old people have very low labels."""
    rows = [[str(20 + 40 * (n % 2)), "job-a", "y", "1", str(3 + 2 * (n % 2))] for n in range(600)]
    rows += [["60", "job-a", "n", "1", "-30"]] * 6 + [["20", "job-a", "n", "1", "0"]] * 600
    terms = {"task": "regress", "trees": 8, "learning_rate": 1, "directions": {"age": "increasing"}}
    losses = class_view(boost(rows * 2, marks=[0] * len(rows) + [1] * len(rows), **terms)).validation.loss
    assert np.diff(losses).max() < 0.01 and losses[-1] < 0.6 * np.var([float(row[-1]) for row in rows])


@few
@given(grids, st.sampled_from([0, 2]), st.sampled_from(["increasing", "decreasing"]), seeds)
def test_a_margin_is_monotone_whether_the_data_agrees_or_not(grid, classes, way, seed):
    """The label rises with age and falls with cars, and each is given the same direction."""
    rows, sign = mixed_rows(500, classes, seed), 1 if way == "increasing" else -1
    outcome = boost(rows, grid, directions={"age": way, "cars": way}, task=task_of(classes), trees=4, max_depth=3)
    model = OpenModel.of(outcome.views.values())
    for place, values in ((0, range(17, 82, 4)), (3, range(4))):
        moved = [[[*row[:place], str(value), *row[place + 1 :]] for row in rows[:100]] for value in values]
        rises = sign * np.diff([model.margins(HEADER, some) for some in moved], axis=0)
        assert rises.min() >= 0 and (rises.max() > 0.5 or (place, sign) != (0, 1))

    margins = np.tile(model.base, (len(rows), 1))
    for tests, leaves in model.trees:
        due, nodes = plain_constrained_leaves(model, rows, tests, margins, lambda test: sign * ("at_most" in test))
        assert np.abs(leaves[:, 0] - due).max() < 0.01
        margins += leaves[nodes]


@pytest.mark.parametrize("grid", ["4x1", "2x2"])
def test_no_other_column_learns_a_weight_a_loss_or_a_constraint(grid):
    """Two sessions differ in all three, and in nothing public. Only the last column has a test worth asking."""

    def session(seed, directions):
        rows = [[str(n % 5), f"job-{n % 3}", "ny"[n % 2], str(n // 30 % 4)] for n in range(1200)]
        rows = [[*row, "yes" if int(row[3]) > seed else "no"] for row in rows]
        weights = random.Random(seed).choices([0.5, 1, 1.5, 3], k=1200)
        terms = {"validation": "0.5", "early_stopping": 5, "trees": 2, "max_depth": 1, "seed": 1}
        return boost(rows, grid, weights=weights, directions=directions, **terms)

    one, other = session(0, {"age": "increasing"}), session(1, {"cars": "increasing"})
    assert class_view(one).validation.loss != class_view(other).validation.loss
    outsiders = [party for party, view in one.views.items() if not view.classes]

    def seen(outcome):
        got = [sent for sent in outcome.world.sent if sent.receiver in outsiders]
        told = [sent for sent in got if sent.kind == "announcement"]
        return sorted((s.receiver, s.sender, s.step, len(s.raw)) for s in got), sorted((s.step, s.raw) for s in told)

    assert seen(one) == seen(other)
    streams = defaultdict(bytes)
    for sent in one.world.sent:
        if sent.receiver in outsiders and sent.kind != "announcement" and not sent.step.startswith("prepare"):
            assert not sent.step.endswith("/open") or "constraints" in sent.step
            if sent.kind != "base_ot_keys" and "reveal" not in sent.step:
                streams[sent.receiver, sent.sender, re.sub(r"round-\d+", "", sent.step)] += sent.body.data
    assert len(streams) > 100 and [key for key, data in streams.items() if not looks_uniform(data)] == []
