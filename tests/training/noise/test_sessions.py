"""Whole sessions in memory: under label noise, and under the bounds on what others bring."""

import asyncio
import math
import random
import secrets
from dataclasses import replace

import numpy as np
import pytest

from partyd.base.errors import GridError
from partyd.learners.assemble import export_part
from partyd.learners.formats import to_onnx
from partyd.model.label_noise import corrected
from partyd.reporting.report import Report
from partyd.reporting.text import report_text
from partyd.table import ReadSettings
from partyd.training.noise.draws import Noise
from partyd.training.run import Training
from tests.learners.export.opened import assembled, boosted_scores, run_onnx
from tests.support.reference import plain_id3
from tests.support.session import cut, train_files
from tests.support.world import World
from tests.training.noise.test_draws import KEY, table_of

HEADER = ["a", "b", "c", "class"]
BOOST = {"learner": "boost", "trees": 2, "max_depth": 2}


def rows_of(count, classes="xyz"):
    draw = random.Random(count)
    cells = ([draw.choice("pqrs"), draw.choice("pq"), draw.choice("pq")] for _ in range(count))
    return [[*row, classes["".join(row).count("p") % len(classes)]] for row in cells]


def files_of(layers, columns):
    return cut(HEADER, layers, columns, ids=lambda layer, number: f"id{number - 1}")


def noisy(labels):
    table = table_of(labels)
    label = Noise.of(1, KEY, table.label).applied(table).label
    return [label.texts[code] for code in label.codes]


def relabelled(rows, labels):
    return [[*row[:-1], label] for row, label in zip(rows, labels, strict=True)]


def train(files, epsilons=(), local=(), **options):
    """`epsilons` and `local` are by member."""
    start = Training.start

    def with_options(ctx, kind, grid, terms, table, usual, done):
        epsilon = dict(epsilons).get(ctx.me)
        own = replace(usual, noise=epsilon and Noise.of(epsilon, KEY, table.label), **dict(local).get(ctx.me, {}))
        return start(ctx, kind, grid, terms, table, own, done)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Training, "start", with_options)
        return train_files(files, "class", **options)


@pytest.mark.parametrize(
    ("columns", "terms"),
    [(2, {**BOOST, "validation": "0.5", "early_stopping": 1}), (1, BOOST), (2, {"protocol": "vertical-merge"})],
)
def test_all_that_is_sent_depends_on_true_labels_only_through_noisy_ones_and_the_classes(monkeypatch, columns, terms):
    """With all other randomness fixed, true labels that give the same noisy ones give the same bytes."""

    async def in_this_thread(work, *args):
        return work(*args)

    def all_that_leaves(labels):
        dice = random.Random(0)
        monkeypatch.setattr(secrets, "token_bytes", dice.randbytes)
        monkeypatch.setattr(secrets, "randbits", dice.getrandbits)
        monkeypatch.setattr(secrets, "randbelow", dice.randrange)
        layers = [relabelled(rows, labels), rows_of(20, "wx")]  # each layer lacks some class
        outcome = train(files_of(layers, columns), {f"p{columns}1": 1, f"p{columns}2": 1}, **terms)
        return outcome.world.sent, {name: export_part(view).content for name, view in outcome.views.items()}

    monkeypatch.setattr(asyncio, "to_thread", in_this_thread)
    rows = rows_of(240 if "validation" in terms else 60)
    true = [row[-1] for row in rows]
    shifted = ["xyz"["xyz".index(label) - 1] for label in true]
    alike = [new if a == b else old for old, new, a, b in zip(true, shifted, noisy(true), noisy(shifted), strict=True)]
    assert noisy(alike) == noisy(true) and np.mean(np.array(alike) != true) > 0.1
    first = all_that_leaves(true)
    assert all_that_leaves(alike) == first
    assert all_that_leaves(shifted)[0] != first[0]


def test_a_partner_that_picks_people_of_one_class_does_not_learn_that():
    rows = rows_of(90)
    files = files_of([rows], 2)
    kept = [number for number, row in enumerate(rows) if row[-1] == "y"]
    files["p11"] = [files["p11"][0], *(files["p11"][1 + number] for number in kept)]
    outcome = train(files, {"p21": 1}, protocol="vertical-merge")
    seen = relabelled(rows, noisy([row[-1] for row in rows]))
    assert outcome.tree == plain_id3(HEADER, [seen[number] for number in kept])
    assert outcome.world.received("p11", step="prepare/sizes")[-1].body.numbers[1] == 3  # the number of classes


@pytest.mark.parametrize("classes", ["xy", "xyz"])
def test_every_member_is_told_and_an_export_corrects_for_it(tmp_path, classes):
    rows = rows_of(240, classes)
    views = train(files_of([rows], 2), {"p21": 1.5}, roles={"helpers": 1}, validation="0.5", **BOOST).views
    assert {(view.label_epsilon, view.version, export_part(view).version) for view in views.values()} == {(1.5, 3, 2)}
    model, records = assembled(views, tmp_path), [dict(zip(HEADER, row, strict=True)) for row in rows[:40]]
    whole, outputs = model.to_json(), run_onnx(to_onnx(model), records)
    raw = np.array([boosted_scores(whole, record) for record in records])
    np.testing.assert_allclose(outputs["probabilities"], corrected(raw, whole["label_epsilon"]), atol=1e-9)
    unclipped = (raw * (math.exp(1.5) + len(classes) - 1) - 1) / math.expm1(1.5)
    plain = unclipped.min(axis=1) > 0.02
    assert plain.any() and np.abs(outputs["probabilities"] - unclipped)[plain].max() < 1e-3
    assert outputs["label"].tolist() == [classes[at] for at in outputs["probabilities"].argmax(axis=1)]
    report = Report.of(views["p21"])
    assert "ε = 1.5" in report_text(report) and "noisy labels" in report.warnings()[0]


@pytest.mark.parametrize(
    ("epsilons", "local", "terms", "message"),
    [
        ({"p11": 1, "p12": 2}, {}, {}, "1.0 at p11, 2.0 at p12"),
        ({"p12": 2}, {}, {}, "not set at p11"),
        ({"p11": 1}, {"p11": {"released": ["p12"]}}, {}, "older release at p12"),
        ({"p11": 1, "p12": 1}, {}, {**BOOST, "task": "regress"}, "without --task regress"),
    ],
)
def test_a_session_that_noise_cannot_cover_ends_before_any_table_is_used(epsilons, local, terms, message):
    with pytest.raises(GridError, match=message):
        train(files_of([rows_of(9, "01")] * 2, 1), epsilons, local, world=(world := World()), **terms)
    assert not [one for one in world.sent if one.step.startswith("prepare") and "label-noise" not in one.step]


@pytest.mark.parametrize("member", ["p21", "h1"])
@pytest.mark.parametrize(("terms", "brought"), [(BOOST, 5), ({"max_depth": 1}, 6)])
def test_another_column_may_bring_only_so_many_tests_or_values(member, terms, brought):
    files, options = files_of([rows_of(30)], 2), {"roles": {"helpers": 1}, **terms}
    train(files, local={member: {"max_other_tests": brought}, "p11": {"max_other_tests": 2}}, **options)
    with pytest.raises(GridError, match=f"Column 1 brings {brought} ") as refusal:
        train(files, local={member: {"max_other_tests": brought - 1}}, world=(world := World()), **options)
    assert str(brought) not in refusal.value.public
    sent = [one.step for one in world.sent if one.sender == member]
    assert all(step.startswith(("prepare", "judges", "tables/tests")) for step in sent)


@pytest.mark.parametrize("member", ["p11", "p22", "h1"])
def test_l2_counts_over_the_greatest_weight_of_any_layer(member):
    files = files_of([rows_of(12), rows_of(14)], 2)
    for party, greatest in (("p21", 0.5), ("p22", 3)):
        weights = ["w", greatest, *[0.25] * 20]
        files[party] = [[*row, weight] for row, weight in zip(files[party], weights, strict=False)]
    options = {"settings": dict.fromkeys(["p21", "p22"], ReadSettings(weight="w")), "roles": {"helpers": 1}}
    options |= {"learner": "boost", "trees": 1, "max_depth": 1, "weighted": True, "local": {member: {"min_l2": 0.1}}}
    train(files, l2=0.3, **options)
    with pytest.raises(GridError, match=r"at least 0\.1 times the greatest weight"):
        train(files, l2=0.29, world=(world := World()), **options)
    assert not [one for one in world.sent if one.sender == member and "align" in one.step]
