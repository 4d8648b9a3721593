import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from partyd.crypto import group
from partyd.crypto.iknp import extension_shape, transpose
from partyd.crypto.labels import TweakedHash
from partyd.crypto.prg import Stream, fresh_key


@given(st.binary(), st.binary(min_size=32, max_size=32), st.binary(min_size=32, max_size=32))
def test_the_cipher_commutes_and_decrypts_in_any_order(text, one, other):
    point = group.hash_to_point(text)
    twice = group.multiply(one, group.multiply(other, point))
    assert point != twice == group.multiply(other, group.multiply(one, point))
    assert group.multiply(group.inverse(one), group.multiply(group.inverse(other), twice)) == point


def test_a_base_ot_gives_the_chosen_key_only():
    sender, choices = group.BaseSender(), [0, 1, 1, 0]
    receiver = group.BaseReceiver(sender.public, choices)
    offered = sender.keys(receiver.replies)
    assert receiver.keys() == [offered[choice][n] for n, choice in enumerate(choices)]
    assert len({*offered[0], *offered[1]}) == 8


@pytest.mark.parametrize("count", [1, 64, 65, 40_000])
def test_transpose(count):
    rows = np.random.default_rng(count).integers(0, 256, extension_shape(count), np.uint8)
    columns = np.unpackbits(transpose(rows, count).view(np.uint8), axis=1, bitorder="little")
    assert (columns == np.unpackbits(rows, axis=1, count=count, bitorder="little").T).all()


def test_the_hash_never_repeats_a_tweak():
    hash_, same = TweakedHash(fresh_key()), np.zeros((1, 50, 2), np.uint64)
    assert len(np.unique(np.concatenate([hash_(same), hash_(same), hash_.pads(same, 6)], axis=2))) == 500


def test_a_stream_can_start_anywhere():
    key = fresh_key()
    assert (Stream(key).words((50_000,), np.uint32)[20_000:] == Stream(key, 5000).words((30_000,), np.uint32)).all()
