"""Sealing a member's part under a key that takes every other member's part to rebuild.

Two members share a secret from training, from which both derive a piece of either one's key. A member's key is the
hash of its pieces with all the others, and its part carries in the clear its piece of each other member's key.
So a part opens only beside all the rest. A member's own secrets stand in for its own part, and for no other.
"""

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESSIV

from partyd.crypto.prg import derive, digest

_LEAST_STEP = 1 << 14
_END = b"\x80"


def piece(secret: bytes, owner: str) -> bytes:
    """What a pair's secret adds to the key of one of the two."""
    return derive(secret, f"part of {owner}")


def pair_mark(secret: bytes) -> bytes:
    """Equal in the parts of two members that trained together. It tells nothing of their pieces."""
    return derive(secret, "mark")


def seal(content: bytes, pieces: dict[str, bytes], heading: bytes) -> bytes:
    """Labels differ in length, so the size is rounded up: to 16 KiB, or to about a tenth if that is more."""
    step = max(_LEAST_STEP, 1 << len(content).bit_length() >> 4)
    padded = (content + _END).ljust((len(content) // step + 1) * step, b"\0")
    return _cipher(pieces).encrypt(padded, [heading])


def unseal(sealed: bytes, pieces: dict[str, bytes], heading: bytes) -> bytes | None:
    """None if a piece, the heading or the content is not what it was."""
    try:
        return _cipher(pieces).decrypt(sealed, [heading]).rstrip(b"\0").removesuffix(_END)
    except InvalidTag:
        return None


def _cipher(pieces: dict[str, bytes]) -> AESSIV:
    """SIV takes no nonce, so exporting twice gives the same file."""
    return AESSIV(digest(b"".join(pieces[member] for member in sorted(pieces))))
