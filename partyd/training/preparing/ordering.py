"""The one order of a layer's IDs: by code point."""

from itertools import compress

import numpy as np

from partyd.crypto.arrays import Array
from partyd.crypto.prg import digest

_SHORT_ID = 64


def order_by_id(ids: list[str]) -> Array:
    """Numpy sorts short ASCII quicker, and lets the event loop run meanwhile. It takes NUL for padding."""
    joined, longest = "".join(ids), max(map(len, ids), default=0)
    if longest <= _SHORT_ID and joined.isascii() and "\0" not in joined:
        return np.array(ids, f"S{longest + 1}").argsort(kind="stable")
    return np.array(sorted(range(len(ids)), key=ids.__getitem__), np.intp)


def order_of_marked(ids: list[str], marks: Array) -> Array:
    return np.flatnonzero(marks)[order_by_id(list(compress(ids, marks.tolist())))]


def order_and_fingerprint(ids: list[str]) -> tuple[Array, bytes]:
    """The fingerprint is the same for equal sets."""
    order = order_by_id(ids)
    ordered = [ids[row] for row in order.tolist()]
    lengths = np.fromiter(map(len, ordered), np.uint32, len(ordered))
    return order, digest(lengths.tobytes()) + digest("".join(ordered).encode())
