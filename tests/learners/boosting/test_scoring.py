"""Scoring, against the open model."""

from functools import cache

import numpy as np
import pytest
from msgspec.structs import replace

from partyd.learners.boosting import scoring
from partyd.protocols.trio import selection
from tests.support.boosting import HEADER, OpenModel, ask, mixed_rows
from tests.support.session import deal, train
from tests.support.uniform import looks_uniform
from tests.support.world import World

# Grids with one column, a borrowed party, a plain trio, and a party outside the trio.
MODELS = [(1, 2, 2, 2), (1, 2, 3, 3), (2, 2, 2, 4), (3, 1, 0, 1), (3, 1, 5, 3), (4, 1, 2, 5), (4, 1, 0, 2)]
UNSEEN = [["7", "job-new", "maybe", "many", ""], ["1e9", "", "", "", ""], ["?", "job-a", "y", "-1", ""]]


@cache
def trained(columns, layers, classes, depth):
    terms = {"task": "classify" if classes else "regress", "trees": 3, "max_depth": depth, "bins": 4}
    return train(HEADER, deal(mixed_rows(200, classes, seed=1), layers), columns, learner="boost", **terms).views


@pytest.mark.parametrize("model", MODELS)
def test_every_asker_gets_the_margins_rounded_exactly_and_the_likeliest_class(model):
    views, rows = trained(*model), mixed_rows(40, 2, seed=2) + UNSEEN
    margins = OpenModel.of(views.values()).margins(HEADER, rows)
    for asker in views:
        assert (ask(views, HEADER, rows, asker) == np.floor(margins * 256 + 0.5) / 256).all()
        if model[2]:
            best = margins.argmax(axis=1) if model[2] > 2 else margins[:, 0] > 0
            assert (ask(views, HEADER, rows, asker, wants_class=True) == best).all()


@pytest.mark.parametrize("model", MODELS)
def test_many_blocks_give_the_same(monkeypatch, model):
    views, rows = trained(*model), mixed_rows(7, 2, seed=3)
    whole = ask(views, HEADER, rows, "p11")
    monkeypatch.setattr(scoring, "_BLOCK_WORDS", 32)
    assert (ask(views, HEADER, rows, "p11") == whole).all()


@pytest.mark.parametrize(
    ("model", "step"), list(zip(MODELS, [1, 1 / 4, 1 / 2, 1 / 128, 1, 1 / 16, 1 / 8], strict=True))
)
def test_a_coarser_step_is_exact_too_and_so_are_groups_of_trees(monkeypatch, model, step):
    views, rows = trained(*model), mixed_rows(12, 2, seed=2)
    margins = OpenModel.of(views.values()).margins(HEADER, rows)
    assert (ask(views, HEADER, rows, "p11", step=step) == np.floor(margins / step + 0.5) * step).all()
    classes = ask(views, HEADER, rows, "p11", wants_class=True)
    monkeypatch.setattr(scoring, "_BLOCK_WORDS", 24)
    monkeypatch.setattr(scoring, "_LEAST_RECORDS", 12)
    assert (ask(views, HEADER, rows[:4], "p11", in_groups=True) == np.floor(margins[:4] * 256 + 0.5) / 256).all()
    assert (ask(views, HEADER, rows, "p11", wants_class=True, in_groups=True) == classes).all()


def test_the_leaves_that_a_query_goes_through_grow_in_proportion_to_the_trees(monkeypatch):
    monkeypatch.setattr(scoring, "_BLOCK_WORDS", 1 << 11)
    select, gone_through = selection._coefficients, []
    monkeypatch.setattr(selection, "_coefficients", lambda one, n: gone_through.append(one.size) or select(one, n))

    def work(times):
        views = {name: replace(view, trees=view.trees * times) for name, view in trained(3, 1, 0, 1).items()}
        gone_through.clear()
        ask(views, HEADER, mixed_rows(120, 2, seed=2), "p11", in_groups=True)
        return sum(gone_through)

    assert work(60) <= 11 * work(6)


@pytest.mark.parametrize("party", ["p11", "p41"])
def test_nothing_is_opened_for_a_record_that_a_party_lacks(party):
    views, rows = trained(4, 1, 2, 5), mixed_rows(1, 2, seed=4) * 2001
    lacking = {party: range(1, len(rows))}
    margins = ask(views, HEADER, rows, "p21", lacking=lacking)[:, 0]
    assert margins[0] == ask(views, HEADER, rows[:1], "p21")[0, 0]
    assert looks_uniform((margins[1:] // 2**15).astype(np.int64).astype(np.uint32).tobytes())
    classes = ask(views, HEADER, rows, "p21", lacking=lacking, wants_class=True)
    assert abs(classes.mean() - 0.5) < 0.09


def test_an_asker_that_lacks_a_record_cannot_move_the_rounding():
    views, rows = trained(4, 1, 2, 5), mixed_rows(1, 2, seed=4) * 50
    assert len(np.unique(ask(views, HEADER, rows, "p11", lacking={"p11": range(len(rows))}))) == 1


def transcript(world):
    return sorted((one.receiver, one.sender, one.step, one.kind, len(one.raw)) for one in world.sent)


@pytest.mark.parametrize("wants_class", [False, True])
@pytest.mark.parametrize("model", [(2, 2, 2, 4), (3, 1, 5, 3), (4, 1, 2, 5)])
def test_the_messages_depend_on_the_number_of_records_only_and_look_uniform(model, wants_class):
    views, same, varied = trained(*model), World(), World()
    ask(views, HEADER, mixed_rows(1, 2, seed=5) * 512, "p11", wants_class=wants_class, world=same)
    lacking = {"p11": [1, 2], "p21": [3]}
    ask(views, HEADER, mixed_rows(512, 2, seed=6), "p11", wants_class=wants_class, lacking=lacking, world=varied)
    assert transcript(same) == transcript(varied)
    assert {one.receiver for one in same.received(kind="output_share")} == {"p11"}
    shares = same.received(kind="input_share") + same.received(kind="reshare")
    assert shares and all(looks_uniform(one.body.data) for one in shares)


def test_a_repeated_query_shares_no_key_or_message_with_the_first():
    views, rows, worlds = trained(4, 1, 2, 5), mixed_rows(8, 2, seed=7), [World(), World()]
    for world in worlds:
        ask(views, HEADER, rows, "p11", world=world)
    first, second = ({one.raw for one in world.sent if one.kind != "announcement"} for world in worlds)
    assert first and not first & second


def test_unmasked_outcomes_are_seen(monkeypatch):
    views, world = trained(3, 1, 5, 3), World()
    monkeypatch.setattr("partyd.protocols.trio.shares.Trio.mask", lambda self, ctx, partner, like: np.zeros_like(like))
    ask(views, HEADER, mixed_rows(512, 2, seed=8), "p11", world=world)
    assert not any(looks_uniform(one.body.data) for one in world.received(step="outcomes"))
    assert world.received(step="outcomes")
