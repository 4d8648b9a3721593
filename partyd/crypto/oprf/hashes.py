"""From IDs to digests, and from digests to all that the oblivious PRF derives from them."""

from collections.abc import Iterable
from hashlib import blake2b

import numpy as np

from partyd.crypto.arrays import Blocks, Words
from partyd.crypto.oprf.store import Places
from partyd.crypto.prg import BlockCipher, derive

CODE_BITS = 512
CODE_WORDS = CODE_BITS // 64


def hash_each(texts: Iterable[bytes]) -> Blocks:
    """The first 128 bits of each one's BLAKE2b. Cutting them afterwards is quicker than asking for fewer."""
    whole = b"".join([blake2b(text).digest() for text in texts])
    return np.frombuffer(whole, np.uint64).reshape(-1, 8)[:, :2].copy()


class Hashes:
    """Independent hash functions, which all holders of one fresh key compute alike."""

    def __init__(self, key: bytes) -> None:
        self._salt = derive(key, "digest")
        self._sparse = BlockCipher(derive(key, "sparse"))
        self._dense = BlockCipher(derive(key, "dense"))
        self._tag = BlockCipher(derive(key, "tag"))
        self._code = [BlockCipher(derive(key, f"code-{part}")) for part in range(CODE_WORDS // 2)]

    def digests(self, ids: Iterable[str]) -> Blocks:
        salt = self._salt
        return hash_each([salt + text.encode() for text in ids])

    def places(self, digests: Blocks) -> Places:
        return Places(self._sparse(digests).view(np.uint32)[:, :3].T, self._dense(digests).view(np.uint8)[:, :8].T)

    def codewords(self, digests: Blocks) -> Words:
        return np.hstack([cipher(digests) for cipher in self._code])

    def tags(self, digests: Blocks) -> Blocks:
        return self._tag(digests)
