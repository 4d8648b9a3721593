"""Streaming a query's whole table from one snapshot. Row numbers stand in for line numbers."""

from contextlib import closing

import numpy as np

from partyd.table.cells.sameness import clean_all
from partyd.table.database.drivers import engine_for
from partyd.table.database.engine import BadRow, Reader, given_up, select
from partyd.table.database.layout import Layout
from partyd.table.database.one_by_one import read_by_id
from partyd.table.database.query import Query
from partyd.table.faults import Faults, quoted
from partyd.table.sources.gathering import Cells, code
from partyd.table.sources.request import Request

_BATCH_CELLS = 1 << 16


def read_query(request: Request, query: Query) -> Cells:
    try:
        return _read_at_once(request, query)
    except BadRow:
        if not request.by_row:
            raise
    request.faults = Faults()  # those of the header are found again
    cells = read_by_id(request, query)
    request.warnings[:] = dict.fromkeys(request.warnings)
    return cells


def _read_at_once(request: Request, query: Query) -> Cells:
    with closing(engine_for(query)) as engine, engine.snapshot() as reader:
        layout = Layout(request, reader)
        cells = Cells(layout.header, {"format": engine.format})
        if request.records:
            _warn_unless_indexed(request, query, reader, layout)
        _gather(cells, query, reader, layout)
    return cells


def _gather(cells: Cells, query: Query, reader: Reader, layout: Layout) -> None:
    """Rows come in the order of their IDs. Left to the database, the same table could have another fingerprint."""
    positions, line, untrimmed = [layout.keys[0], *layout.header.coded], 1, None
    order = ", ".join(layout.fields[position].sql for position in layout.keys)
    sql = f"{select(query, [layout.fields[position] for position in positions])} order by {order}"
    for rows in reader.batches(sql, max(_BATCH_CELLS // len(positions), 256)):
        if query.cancelled.is_set():
            raise given_up(query)
        first, *others = zip(*rows, strict=True)
        ids = layout.texts(positions[0], first)
        coded = zip(positions[1:], map(code, others), strict=True)
        columns = [(layout.texts(position, distinct), codes) for position, (distinct, codes) in coded]
        cells.add(np.arange(line, line + len(rows)), ids, columns)
        line += len(rows)
        if cells.request.records and untrimmed is None:
            untrimmed = next((text for text, kept in zip(ids, clean_all(ids), strict=True) if text != kept), None)
    if untrimmed is not None:
        message = f"an ID such as {quoted(untrimmed)} will not be found, since IDs are asked for trimmed and composed."
        cells.request.warn(None, f"{message} Trim them in the query, and index that expression.")


def _warn_unless_indexed(request: Request, query: Query, reader: Reader, layout: Layout) -> None:
    keys = [layout.fields[position] for position in layout.keys]
    if not reader.has_index(keys):
        names = ", ".join(quoted(key.name) for key in keys)
        message = f"no index finds a record by {names}, so each request scans a table."
        request.warn(None, f"{message} Create one, and one on each column that the query joins by.")
