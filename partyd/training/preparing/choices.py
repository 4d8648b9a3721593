"""What a session's terms take from a party's own table: attributes, weights, marks, constraints and coins."""

from collections.abc import Callable
from dataclasses import replace
from hashlib import sha256

import numpy as np

from partyd.base.errors import DataError
from partyd.crypto.arrays import Array
from partyd.table import Table
from partyd.table.row_notes import READERS, row_weights
from partyd.terms.building import MARKED
from partyd.training.prepared import CodedTable
from partyd.wire.pb.session_pb2 import Terms

_FLAGS = {"weight": "--weighted", "validation": f"--validation {MARKED}"}


def as_the_terms_ask(table: Table, terms: Terms, column: int, tell: Callable[[str], None]) -> Table:
    """The table without what this session does not use.

    It is checked whole, before aligning, so that a refusal does not show whether the layer holds some row.
    """
    asked = {"weight": terms.weighted, "validation": terms.validation == MARKED}
    notes = {}
    for key, flag in _FLAGS.items():
        if asked[key] and table.label is not None:
            if key not in table.notes:
                raise DataError(
                    f"{flag} needs a column of {table.path}. Name it in `data.{key}`, or train without {flag}.",
                    public=f"it has no `data.{key}`, which {flag} needs at every party of the class column",
                )
            notes[key] = table.notes[key]
            READERS[key](notes[key], table.ids)
        elif key in table.notes:
            tell(f"`data.{key}` is not used: the session is without {flag}. Its column is no attribute either")

    if column in terms.without_column:
        tell(f"this party's attributes are not used: the session has --without-column {column}")
        return replace(table, attributes=[], notes=notes, monotone={})
    if table.monotone and not terms.monotone:
        tell("`data.monotone` is not used: the session is without --monotone")
        return replace(table, notes=notes, monotone={})
    if faults := table.idle_constraints():
        raise DataError(faults[0])  # the others do not hear that it has any
    return replace(table, notes=notes)


def with_weights_and_coins(coded: CodedTable, rows: Table, terms: Terms) -> CodedTable:
    if rows.label is None:
        return coded
    weights = row_weights(rows.notes["weight"], rows.ids) if terms.weighted else None
    coins = words_from_ids(f"coin:{terms.seed}:", rows.ids) if terms.seed else None
    return replace(coded, weights=weights, coins=coins)


def words_from_ids(prefix: str, ids: list[str]) -> Array:
    """For each ID, the first four bytes of the SHA-256 of the prefix and the ID, read big-endian."""
    starts = b"".join(sha256((prefix + one).encode()).digest()[:4] for one in ids)
    return np.frombuffer(starts, ">u4").astype(np.uint32)
