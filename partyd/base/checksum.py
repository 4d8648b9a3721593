"""A JSON object that carries the checksum of its own bytes, as a first key that releases 0.1 and 0.2 pass over.

It finds accidents, such as a bad disk or a careless edit. Whoever can write the file can write a checksum too.
"""

import hashlib
import re

import msgspec

_KEY = b'{"checksum":"'
_DIGITS = 32
_HEAD_BYTES = len(_KEY) + _DIGITS + len(b'",')
_VALUE = re.compile(rb'.{%d}[0-9a-f]{%d}",' % (len(_KEY), _DIGITS), re.DOTALL)  # shows even if the key is spoilt


class WrongChecksum(ValueError):
    def __init__(self) -> None:
        super().__init__("its checksum is wrong")


class _Keys(msgspec.Struct):
    checksum: object = None


def _head(rest: memoryview) -> bytes:
    return _KEY + hashlib.sha256(rest).hexdigest()[:_DIGITS].encode() + b'",'


def with_checksum(encoded: bytes) -> bytes:
    """`encoded` is a JSON object with at least one key."""
    rest = memoryview(encoded)[1:]
    return _head(rest) + rest


def is_intact(content: bytes) -> bool:
    """Whether these are the very bytes that `with_checksum` gave."""
    return content[:_HEAD_BYTES] == _head(memoryview(content)[_HEAD_BYTES:])


def verify(content: bytes) -> None:
    """Raise a ValueError unless the object is intact, or never had a checksum."""
    if is_intact(content):
        return
    if content.startswith(_KEY) or _VALUE.match(content) or msgspec.json.decode(content, type=_Keys).checksum:
        raise WrongChecksum
