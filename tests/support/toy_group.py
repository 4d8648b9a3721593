"""A group without a curve for the base OTs, which would otherwise be a third of a small session's work.

The base OTs run as they stand, with fresh secrets, and send as many bytes. Only, logarithms here are easy.
The tests of `crypto` and of a pair's protocols, and all daemons, use the real curve.
"""

from unittest.mock import patch

from partyd.crypto import group

_PRIME = 2**255 - 19
_BASE = pow(3, 1000, _PRIME)


def _number(data):
    return int.from_bytes(data, "little")


def _point(number):
    return (number % _PRIME).to_bytes(group.POINT_BYTES, "little")


def toy_group():
    return patch.multiple(
        group.sodium,
        crypto_scalarmult_ed25519_base=lambda scalar: _point(_number(scalar) * _BASE),
        crypto_scalarmult_ed25519=lambda scalar, point: _point(_number(scalar) * _number(point)),
        crypto_core_ed25519_add=lambda one, other: _point(_number(one) + _number(other)),
        crypto_core_ed25519_sub=lambda one, other: _point(_number(one) - _number(other)),
    )
