"""Sums between two parties: exact, and with ciphertexts in which the table's owner finds nothing."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from partyd.crypto.bulk import lattice
from partyd.crypto.bulk.lattice import DEGREE, Lattice
from partyd.crypto.bulk.pads import unpack
from partyd.crypto.prg import random_like
from partyd.engines.rows import Attribute
from partyd.engines.secret import signed
from partyd.learners.boosting.sizes import MAX_ROWS
from partyd.protocols.pair.bulk import lattice_sums
from partyd.protocols.pair.bulk.lattice_sums import LatticeSums
from tests.support.engines import PAIR, on_pair
from tests.support.world import World


class Hints(dict):
    put = dict.__setitem__


def add_up(tables, vectors, sum_bits, *, block_rows, passes=1, world=None):
    """The sums of the last pass, by vector and test. `tables` has each party's attributes."""
    rows, mask = vectors.shape[1], random_like(vectors)
    shares = dict(zip(PAIR, [mask, vectors - mask], strict=True))
    blocks = [range(start, min(rows, start + block_rows)) for start in range(0, rows, block_rows)]

    async def party(ctx, link):
        peer_tests = sum(attribute.passes.shape[1] for attribute in tables[link.peer])
        sums = await LatticeSums.start(ctx.at("seeds"), link, rows, sum_bits, tables[ctx.me], peer_tests)
        await sums.make_hints(hints := Hints())
        for number in range(passes):
            step, by_value = ctx.at(f"pass-{number}"), 0
            for block in blocks:
                some = shares[ctx.me][:, block.start : block.stop]
                by_value += await sums.add_block(step.at(f"rows-{block.start}"), block, some)
            total = await sums.total(step.at("total"), by_value, hints)
        return total

    return signed(sum(on_pair(party, world).values()), sum_bits)


def plain_sums(tables, vectors, sum_bits):
    tests = [(part.codes, passes) for party in PAIR for part in tables[party] for passes in part.passes.T]
    return signed(np.stack([vectors[:, passes[codes]].sum(axis=1) for codes, passes in tests], axis=1), sum_bits)


@settings(max_examples=12)
@given(
    st.integers(0, 2**32),
    st.sampled_from([1, 70, DEGREE, 2 * DEGREE + 1]),
    st.sampled_from([(3, 2), (0, 4), (70, 0), (1, 66)]),
    st.sampled_from([10, 24, 32]),
    st.sampled_from([1000, DEGREE]),
)
def test_sums_are_exact(seed, rows, widths, sum_bits, block_rows):
    dice = np.random.default_rng(seed)
    tables = {
        party: [Attribute(dice.integers(5, size=rows), dice.random((5, width)) < 0.5)] if width else []
        for party, width in zip(PAIR, widths, strict=True)
    }
    vectors = dice.integers(1 << 32, size=(3, rows), dtype=np.uint32)
    found = add_up(tables, vectors, sum_bits, block_rows=block_rows, passes=2)
    assert (found == plain_sums(tables, vectors, sum_bits)).all()


def test_sums_are_exact_at_the_largest_row_count():
    dice = np.random.default_rng(0)
    codes = dice.integers(2, size=MAX_ROWS, dtype=np.uint8)
    tables = {"one": [Attribute(codes, np.array([[True, True], [True, False]]))], "other": []}
    vectors = dice.integers(1 << 32, size=(1, MAX_ROWS), dtype=np.uint32)
    found = add_up(tables, vectors, 32, block_rows=64 * DEGREE, world=World(record=False))
    assert (found == plain_sums(tables, vectors, 32)).all()


@pytest.mark.parametrize("sign", [1, -1])
def test_sums_are_exact_with_noise_at_the_edge_of_its_room(monkeypatch, sign):
    most = (1 << Lattice(bytes(16), 1, 24).gap_bits - 2) - 1
    monkeypatch.setattr(lattice, "noise", lambda shape: np.full(shape, sign * most).astype(np.uint64))
    tables = {party: [Attribute(np.zeros(1, int), np.ones((1, 40), bool))] for party in PAIR}
    vectors = np.array([[5], [0]], np.uint32)
    assert (add_up(tables, vectors, 24, block_rows=1) == vectors).all()


ROWS, VECTORS, SUM_BITS = 2 * DEGREE, 40, 24


def what_the_owner_finds():
    """What the table's owner can tell from the ciphertexts of two passes, with only what it receives."""
    tables, world = {"one": [Attribute(np.zeros(ROWS, int), np.ones((1, 1), bool))], "other": []}, World()
    add_up(tables, np.zeros((VECTORS, ROWS), np.uint32), SUM_BITS, block_rows=DEGREE, passes=2, world=world)
    (seed,) = world.received("one", "shared_key", "seeds")
    scheme, findings = Lattice(seed.body.data, ROWS, SUM_BITS), set()
    messages = world.received("one", "lattice_ciphertext")
    blocks = [unpack(one.body.data, (VECTORS, DEGREE), scheme.modulus_bits, np.uint64) for one in messages]

    # Below Δ there is only a·s + e. If two polynomials have the same a·s, the difference of their vectors shows.
    for one, other in itertools.combinations(np.vstack(blocks)[:, :64], 2):
        if np.abs(signed(one - other, scheme.gap_bits)).max() <= 42:
            findings.add("one mask serves twice")

    # Without noise, b = a·s is a system of linear equations for s. One of them: the sum of b's coefficients is odd
    # only if those of a and of s both are. Two blocks have the same s.
    a = [lattice._words(scheme._public(range(start, start + DEGREE)))[0].sum() & 1 for start in (0, DEGREE)]
    b = [np.concatenate([block.sum(axis=1) for block in blocks[place::2]]) & 1 for place in (0, 1)]
    if (b[0] * a[1] == b[1] * a[0]).all() if any(a) else not b[0].any():
        findings.add("the secret can be solved for")
    return findings


def test_the_owner_finds_nothing_in_the_ciphertexts():
    assert what_the_owner_finds() == set()


@pytest.mark.parametrize(
    ("flaw", "finding"),
    [
        ("a secret for two vectors", "one mask serves twice"),
        ("a secret for two passes", "one mask serves twice"),
        ("a polynomial for two blocks", "one mask serves twice"),
        ("no noise", "the secret can be solved for"),
    ],
)
def test_it_would_find_each_flaw(monkeypatch, flaw, finding):
    fresh, stream, kept = lattice.fresh_secrets, lattice.Stream, lattice.fresh_secrets(VECTORS)
    flaws = {
        "a secret for two vectors": (lattice_sums, "fresh_secrets", lambda count: fresh(count)[np.arange(count) // 2]),
        "a secret for two passes": (lattice_sums, "fresh_secrets", lambda count: kept),
        "a polynomial for two blocks": (lattice, "Stream", lambda seed, first_block: stream(seed)),
        "no noise": (lattice, "noise", lambda shape: np.zeros(shape, np.uint64)),
    }
    monkeypatch.setattr(*flaws[flaw])
    assert finding in what_the_owner_finds()


def test_a_row_cannot_meet_one_secret_twice():
    async def party(ctx, link):
        own, shares = [Attribute(np.zeros(4, int), np.ones((1, 1), bool))], np.zeros((1, 4), np.uint32)
        sums = await LatticeSums.start(ctx.at("seeds"), link, 4, 24, own, 1)
        await sums.add_block(ctx.at("first"), range(4), shares)
        await sums.add_block(ctx.at("second"), range(3, 4), shares[:, 3:])

    with pytest.raises(RuntimeError, match="one secret twice"):
        on_pair(party)
