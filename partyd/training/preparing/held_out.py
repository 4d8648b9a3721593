"""Which rows are held out for validation. A layer's class party decides, and tells the layer and nobody else."""

import asyncio

import numpy as np

from partyd.base.errors import OpenError
from partyd.crypto.arrays import Array
from partyd.protocols.context import Context
from partyd.table import Table
from partyd.table.row_notes import row_marks
from partyd.terms.building import MARKED, validation_share
from partyd.training.preparing.choices import words_from_ids
from partyd.wire.pb.peer_pb2 import HeldOutRows
from partyd.wire.pb.session_pb2 import Terms

LEAST_HELD_OUT = 100  # over all layers
_LEAST_EXPECTED = 45  # from which that many come by chance less than once in 10^11


async def agree_held_out(ctx: Context, layer: list[str], rows: Table, terms: Terms) -> Array:
    """A flag for each aligned row."""
    count = len(rows.ids)
    if not terms.validation:
        return np.zeros(count, bool)
    if ctx.me != layer[-1]:
        packed = await ctx.receive_array(layer[-1], HeldOutRows, (-(-count // 8),), np.uint8)
        return np.unpackbits(packed, count=count).astype(bool)
    flags = await asyncio.to_thread(held_out_flags, rows, terms)
    for party in layer[:-1]:
        await ctx.send_array(party, HeldOutRows, np.packbits(flags))
    return flags


def held_out_flags(rows: Table, terms: Terms) -> Array:
    if terms.validation == MARKED:
        return row_marks(rows.notes["validation"], rows.ids)
    return words_from_ids(f"{terms.seed}:", rows.ids) < float(terms.validation) * 2**32


def check_share(terms: Terms, rows: int) -> None:
    """Before anything is counted. A share that holds out hardly anyone could aim the public hash at one person."""
    if (share := validation_share(terms)) is not None and share * rows < _LEAST_EXPECTED:
        raise _too_few(terms)


def check_held_out(terms: Terms, held_out: int, rows: int) -> None:
    """Of the pooled counts, which every member may know and the coordinator may not."""
    if terms.validation and held_out < LEAST_HELD_OUT:
        raise _too_few(terms)
    if terms.validation and held_out == rows:
        mend = "Mark fewer rows in `data.validation`" if terms.validation == MARKED else "Lower --validation"
        raise OpenError(f"All rows are held out, so none is left to train on. {mend}.")


def _too_few(terms: Terms) -> OpenError:
    is_marked = terms.validation == MARKED
    mend = "Mark more rows in `data.validation`" if is_marked else "Raise --validation, use larger tables"
    return OpenError(
        f"Validation needs {LEAST_HELD_OUT} held-out rows, and the layers together would hold out fewer. "
        f"{mend}, or train without --validation."
    )
