"""Gradients in the trio, and scores and leaves at the judges, up to the largest sums that the rings allow."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from partyd.crypto.labels import low_bits
from partyd.crypto.prg import random_like
from partyd.learners.boosting import gradients
from partyd.learners.boosting.gains import Gains
from partyd.learners.boosting.gradients import class_gradients
from partyd.learners.boosting.judges import Choice, Judges, mark_best
from partyd.learners.boosting.sizes import MAX_ROWS, Sizes
from partyd.protocols.pair.ot import connect
from partyd.protocols.trio import rounding
from partyd.wire.pb.session_pb2 import Terms
from tests.support.boosting import sigmoid
from tests.support.pair import ENDS, run_pair
from tests.support.trio import in_trio


def trio_gradients(margins, labels, bound):
    shared = [np.rint(values).astype(np.int64).astype(np.uint32) for values in (margins * 2**16, labels * 256)]
    return in_trio(lambda *given: class_gradients(*given, bound), *shared).view(np.int32)


def test_the_sigmoid_is_close_before_it_is_rounded(monkeypatch):
    """The rounding is made to keep 30 bits, in place of 8."""
    monkeypatch.setattr(gradients, "shift_randomly", lambda *given: rounding.shift_randomly(*given[:3], 10))
    margins = np.linspace(-15.9, 15.9, 60_001)
    p, h = trio_gradients(margins, 0 * margins, 16) / 2**30
    exact, tail = sigmoid(margins), sigmoid(-np.abs(margins))
    assert np.abs(p - exact).max() < 2**-10
    assert (np.abs(p - exact) < 0.02 * tail).all() and (np.abs(h - exact * (1 - exact)) < 0.02 * tail).all()


@pytest.mark.parametrize("bound", [16, 37, 100, 4016])
def test_margins_saturate_and_never_wrap(bound):
    margins = np.linspace(-bound, bound, 40_001)
    labels = np.arange(len(margins)) % 2
    g, h = trio_gradients(margins, labels, bound) / 256
    p = sigmoid(margins)
    assert np.abs(g - (p - labels)).max() < 1.3 / 256 and np.abs(h - p * (1 - p)).max() < 1.4 / 256


def test_rounding_keeps_the_mean_of_a_rare_class():
    count, p = 400_000, sigmoid(-9.0)
    for total in trio_gradients(np.full(count, -9.0), np.zeros(count), 16).sum(axis=1):
        assert abs(total - 256 * p * count) < 0.01 * 256 * p * count + 7 * np.sqrt(256 * p * count)


@st.composite
def sums(draw):
    """Sizes, and for two nodes G and H in all and for each test. They come from a few kinds of row, many of each."""
    regress, rows = draw(st.booleans()), draw(st.sampled_from([8, 1000, 26_000, MAX_ROWS]))
    terms = Terms(
        task="regress" if regress else "classify",
        l2=draw(st.sampled_from([0.1, 5, 1000])),
        learning_rate=draw(st.sampled_from([0.01, 0.3, 1])),
        max_depth=2,
    )
    kinds = st.sampled_from([(256, 0), (-256, 0), (128, 65), (-128, 65), (0, 0), (3, 3), (-40, 30)])
    g, h = np.array(draw(st.lists(kinds, min_size=8, max_size=8))).T * (rows // 8)
    h = np.full(8, 256 * (rows // 8)) if regress else h
    passes = np.array(
        [[1] * 4, *draw(st.lists(st.lists(st.booleans(), min_size=4, max_size=4), min_size=6, max_size=6))]
    )
    return Sizes(terms, rows, 0 if regress else 2, [6]), (np.stack([g, h]).reshape(2, 2, 4) @ passes.T).swapaxes(0, 1)


def at_judges(protocol, table):
    words = table[:, :, None].astype(np.uint32)
    mask = random_like(words)

    async def on_two_links(ctx, pair, share):
        return await protocol(ctx, (pair, await connect(ctx.at("swapped"), ENDS[::-1])), share)

    return run_pair(on_two_links, mask, words - mask)


def exact_scores(sizes, table):
    g, h = table[:, 0] / 256, table[:, 1] / 256
    l2 = sizes.l2 / 256
    d, d_pass = h[:, :1] + 2 * l2, h[:, 1:] + l2
    return ((g[:, 1:] * d - g[:, :1] * d_pass) ** 2 / (d * d_pass * (d - d_pass))).sum(axis=0)


@given(sums())
def test_scores_are_within_a_few_per_cent(given):
    sizes, table = given
    gains = Gains(sizes, None, None)
    found = sum(at_judges(lambda ctx, links, share: Gains(sizes, *links).of_tests(ctx, share), table))
    assert (found >> gains.score_bits == 0).all()
    exact = np.minimum(exact_scores(sizes, table), gains.cap)
    assert (np.abs(np.minimum(found * gains.unit, gains.cap) - exact) <= 0.05 * exact + 2**-6).all()


@given(sums())
def test_the_best_test_is_the_first_of_equals_and_its_leaves_are_exact(given):
    sizes, table = given

    async def judge(ctx, links, share):
        marks = await mark_best(ctx.at("best"), links[0], Gains(sizes, *links), share)
        return low_bits(marks), await Judges(SimpleNamespace(), sizes, *links).leaves(ctx, share, Choice(None, marks))

    (marks, leaves), (other_marks, other_leaves) = at_judges(judge, table)
    (best,) = np.flatnonzero(marks ^ other_marks)
    scores = np.minimum(exact_scores(sizes, table), Gains(sizes, None, None).cap / 2)
    assert scores[best] >= 0.92 * scores.max() - 2**-6
    assert not any((table[..., 1 + earlier] == table[..., 1 + best]).all() for earlier in range(best))

    g, h = np.stack([table[..., 0] - table[..., 1 + best], table[..., 1 + best]], axis=1).reshape(4, 2).T
    exact = sizes.terms.learning_rate * np.clip(-g / (h + sizes.l2), -4, 4)
    assert np.abs((leaves + other_leaves).view(np.int64)[:, 0] / 2**16 - exact).max() < 2**-13


@given(st.lists(st.integers(0, 4), min_size=1, max_size=70))
def test_the_first_best_test_wins_however_many_rounds_it_takes(strengths):
    sizes = Sizes(Terms(task="classify", l2=5, max_depth=1), 1000, 2, [len(strengths)])
    table = np.array([[[0, *(10_000 * np.array(strengths))], [60_000] + [30_000] * len(strengths)]])

    async def judge(ctx, links, share):
        return low_bits(await mark_best(ctx, links[0], Gains(sizes, *links), share))

    marks, other_marks = at_judges(judge, table)
    assert np.flatnonzero(marks ^ other_marks).tolist() == [np.argmax(strengths)]
