"""The prime-order group of Curve25519, from libsodium: a commutative cipher, and the two sides of a base OT."""

import secrets

from nacl import bindings as sodium

from partyd.crypto.prg import KEY_BYTES, digest

POINT_BYTES = 32
_ORDER = 2**252 + 27742317777372353535851937790883648493


def hash_to_point(data: bytes) -> bytes:
    """An X25519 point whose discrete logarithm nobody knows."""
    return sodium.crypto_sign_ed25519_pk_to_curve25519(sodium.crypto_core_ed25519_from_uniform(digest(data)))


def random_point() -> bytes:
    return sodium.crypto_scalarmult_base(fresh_scalar())


def fresh_scalar() -> bytes:
    return secrets.token_bytes(32)


def multiply(scalar: bytes, point: bytes) -> bytes:
    """Encrypt a point. Several scalars give the same result in any order."""
    return sodium.crypto_scalarmult(scalar, point)


def inverse(scalar: bytes) -> bytes:
    """The scalar that decrypts what `scalar` encrypts.

    X25519 uses only scalars 8t with 2^251 <= t < 2^252, and does not tell a point from its negative.
    Of the two t that invert `scalar` up to sign, the larger lies in that range.
    """
    used = int.from_bytes(scalar, "little") & (2**254 - 8) | 2**254
    t = pow(8 * used, -1, _ORDER)
    return (8 * max(t, _ORDER - t)).to_bytes(32, "little")


def _ot_key(index: int, point: bytes) -> bytes:
    return digest(index.to_bytes(2) + point, KEY_BYTES)


class BaseSender:
    """The sender of Chou and Orlandi's random OT. It gets two keys for each transfer."""

    def __init__(self) -> None:
        self._secret = fresh_scalar()
        self.public: bytes = sodium.crypto_scalarmult_ed25519_base(self._secret)

    def keys(self, replies: list[bytes]) -> tuple[list[bytes], list[bytes]]:
        square = sodium.crypto_scalarmult_ed25519(self._secret, self.public)
        shared = [sodium.crypto_scalarmult_ed25519(self._secret, reply) for reply in replies]
        return (
            [_ot_key(index, point) for index, point in enumerate(shared)],
            [_ot_key(index, sodium.crypto_core_ed25519_sub(point, square)) for index, point in enumerate(shared)],
        )


class BaseReceiver:
    """The receiver. It gets the key that each choice bit picks."""

    def __init__(self, sender_public: bytes, choices: list[int]) -> None:
        self._sender_public = sender_public
        self._secrets = [fresh_scalar() for _ in choices]
        points = map(sodium.crypto_scalarmult_ed25519_base, self._secrets)
        self.replies: list[bytes] = [
            (point, sodium.crypto_core_ed25519_add(point, sender_public))[choice]
            for point, choice in zip(points, choices, strict=True)
        ]

    def keys(self) -> list[bytes]:
        shared = (sodium.crypto_scalarmult_ed25519(secret, self._sender_public) for secret in self._secrets)
        return [_ot_key(index, point) for index, point in enumerate(shared)]
