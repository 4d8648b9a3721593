"""The local halves of SoftSpokenOT (Roy, 2022) with groups of two bits. It sends half as much as IKNP.

For each transfer the sender gets a label q, and the receiver with choice bit r gets q ⊕ rΔ. The receiver has four seeds
for every two bits of Δ, and the sender has all but the one that those bits spell. Nothing here has state: each batch
of transfers takes a nonce of its own, so batches can be made in any order.
"""

import numpy as np

from partyd.crypto.arrays import Array, Bits, Blocks
from partyd.crypto.iknp import BASE_OTS, transpose
from partyd.crypto.labels import Offset
from partyd.crypto.prg import BlockCiphers, derive

GROUPS = BASE_OTS // 2  # group g stands for bits g and g + 64 of Δ


def message_shape(count: int) -> tuple[int, int]:
    """In 64-bit words, of the receiver's message for this many transfers."""
    return GROUPS, -(-count // 128) * 2


class Receiver:
    def __init__(self, keys: Blocks) -> None:
        """`keys` has both keys of each base OT. The sender chose by the opposite of each bit of Δ."""
        seeds = np.concatenate([_children(parents) for parents in keys[:, GROUPS:]])
        self.sums: Blocks = seeds[:2] ^ seeds[2:] ^ keys[:, :GROUPS]  # for the sender, who can open one of each two
        self._ciphers = BlockCiphers(seeds.reshape(-1, 2))

    def extend(self, nonce: bytes, choices: Bits) -> tuple[Array, Blocks]:
        """The message for the sender, and the chosen labels."""
        packed = np.zeros(message_shape(choices.size)[1], np.uint64)
        packed.view(np.uint8)[: -(-choices.size // 8)] = np.packbits(choices, axis=None, bitorder="little")
        streams = self._ciphers(_counters(nonce, len(packed))).reshape(4, GROUPS, -1)
        streams[1:3] ^= streams[3]
        message = streams[0] ^ streams[1]
        message ^= streams[2]
        message ^= streams[3]
        message ^= packed
        return message, transpose(streams[1:3].reshape(BASE_OTS, -1), choices.size)


class Sender:
    def __init__(self, offset: Offset, keys: Blocks, sums: Blocks) -> None:
        self.offset = offset
        low, groups = offset.bits[:GROUPS], np.arange(GROUPS)
        children = _children(keys[GROUPS:])
        cousin = children[1 - low, groups]
        sibling = sums[1 - low, groups] ^ keys[:GROUPS] ^ cousin
        # In the order of their distance by XOR from the seed that is lacking.
        self._ciphers = BlockCiphers(np.concatenate([sibling, children[low, groups], cousin]))

    def extend(self, nonce: bytes, message: Array, count: int) -> Blocks:
        streams = self._ciphers(_counters(nonce, message.shape[1])).reshape(3, GROUPS, -1)
        rows = streams[:2]
        rows ^= streams[2]
        rows ^= message & -self.offset.bits.astype(np.uint64).reshape(2, GROUPS, 1)
        return transpose(rows.reshape(BASE_OTS, -1), count)


def _children(parents: Blocks) -> Blocks:
    keys = [derive(parent.tobytes(), side) for side in ("left", "right") for parent in parents]
    return np.frombuffer(b"".join(keys), np.uint64).reshape(2, -1, 2)


def _counters(nonce: bytes, words: int) -> Blocks:
    blocks = np.tile(np.frombuffer(nonce, np.uint64), words // 2)
    blocks[::2] ^= np.arange(words // 2, dtype=np.uint64)
    return blocks
