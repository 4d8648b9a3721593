"""Each circuit, in the clear and garbled, against Python's integers."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from partyd.crypto import circuits
from partyd.crypto.arrays import to_bits, weigh
from partyd.crypto.gates import ClearGates, Evaluator, Garbler
from partyd.crypto.labels import Offset, TweakedHash, low_bits
from partyd.crypto.prg import fresh_key, random_like
from partyd.learners.id3.decision_circuits import best_attribute, leaf_test


def clear(circuit, *inputs):
    gates = ClearGates()
    return [wires[..., 0] for wires in circuit(gates, *map(gates.known, inputs))]


def garbled(circuit, *inputs):
    key, offset = fresh_key(), Offset()
    zero_labels = [random_like(np.empty((*bits.shape, 2), np.uint64)) for bits in inputs]
    garbler = Garbler(offset, TweakedHash(key))
    ours = circuit(garbler, *zero_labels)
    evaluator = Evaluator(TweakedHash(key), np.concatenate([np.empty(0, np.uint64), *garbler.tables]))
    theirs = circuit(evaluator, *(zero ^ offset.times(bits) for zero, bits in zip(zero_labels, inputs, strict=True)))
    outputs = [low_bits(a) ^ low_bits(b) for a, b in zip(ours, theirs, strict=True)]
    assert all((a ^ offset.times(bits) == b).all() for a, b, bits in zip(ours, theirs, outputs, strict=True))
    return outputs


both_ways = pytest.mark.parametrize("run", [clear, garbled])


def numbers(rng, width, shape):
    """Often at the ends of the range, so that ties and carries occur."""
    ends = rng.choice([0, 1, 2**width - 1, 2 ** (width - 1)], shape)
    return np.where(rng.random(shape) < 0.5, ends, rng.integers(0, 2**width, shape)).astype(np.uint64)


def shared(rng, values, width):
    mask = rng.integers(0, 2**63, values.shape).astype(np.uint64)
    return np.stack([to_bits(mask, width), to_bits(values.astype(np.uint64) - mask, width)])


@both_ways
@given(st.integers(1, 62), st.sampled_from([7, 200]), st.integers(0, 999))
def test_add_and_less(run, width, batch, seed):
    a, b = numbers(np.random.default_rng(seed), width, (2, batch))
    total, less = run(
        lambda g, *ab: [circuits.add(g, *ab), circuits.less(g, *ab)], to_bits(a, width), to_bits(b, width)
    )
    assert (weigh(total) == (a + b) % 2**width).all()
    assert (less == (a < b)).all()


@both_ways
@given(st.integers(2, 24), st.integers(0, 999))
def test_normalise(run, width, seed):
    rng = np.random.default_rng(seed)
    x = np.maximum(numbers(rng, width, 50) >> rng.integers(0, width, 50).astype(np.uint64), 1)
    shifted, distance = map(weigh, run(circuits.normalise, to_bits(x, width)))
    assert distance.tolist() == [width - value.bit_length() for value in x.tolist()]
    assert (shifted == x << distance).all()


@both_ways
@given(st.integers(1, 7), st.sampled_from([0, 1, 3, 6, 64, 1000]), st.integers(0, 999))
def test_leaf_test(run, classes, min_rows, seed):
    rng, nodes = np.random.default_rng(seed), 60
    counts = rng.integers(0, 4, (classes, nodes)) * (rng.random((classes, nodes)) < 0.6)
    left, too_deep, parent = rng.integers(0, 4, nodes), rng.random(nodes) < 0.2, rng.integers(0, classes, nodes)
    mask = rng.integers(0, 8, nodes)
    is_leaf, label = run(
        lambda g, *inputs: leaf_test(g, *inputs, min_rows=min_rows),
        shared(rng, np.vstack([counts, counts.sum(axis=0)]), 6),
        np.stack([to_bits(-mask, 3), to_bits(left - mask, 3)]),
        shared(rng, np.arange(classes)[:, None] == parent, 1)[:, 0],
        np.stack([too_deep, too_deep]).astype(np.uint8),
    )
    rows = counts.sum(axis=0)
    assert (is_leaf == ((counts > 0).sum(axis=0) < 2) | (left == 0) | too_deep | (rows < min_rows)).all()
    assert (label == (np.arange(classes)[:, None] == np.where(rows > 0, counts.argmax(axis=0), parent))).all()


@both_ways
@given(st.integers(1, 13), st.integers(0, 999))
def test_best_attribute_is_the_first_within_the_margin(run, attributes, seed):
    rng = np.random.default_rng(seed)
    scores, rows = rng.integers(0, 80, (attributes, 40)), rng.integers(0, 8, 40)
    (marks,) = run(
        lambda g, *pair: best_attribute(g, *pair, margin_bits=2), shared(rng, scores, 9), shared(rng, rows, 3)
    )
    first = (scores <= scores.min(axis=0) + 4 * rows).argmax(axis=0)
    assert (marks == (np.arange(attributes)[:, None] == first)).all()


def test_a_wide_batch_spends_levels_and_a_narrow_one_gates():
    def cost(batch):
        gates = ClearGates()
        circuits.add(gates, *gates.known(np.zeros((2, 32, batch), np.uint8)))
        return gates.gates // batch, gates.levels

    assert cost(1000) == (31, 31)
    assert cost(4)[1] <= 10
