"""Reading all records of a query that fails on some rows. They are asked for by ID, as the daemon asks for them."""

import time
from collections.abc import Iterator
from contextlib import closing

from partyd.table.cells.ids import id_parts, join_id
from partyd.table.cells.sameness import clean_all
from partyd.table.database.drivers import engine_for
from partyd.table.database.engine import Reader, select
from partyd.table.database.layout import Layout
from partyd.table.database.lookup import Lookup
from partyd.table.database.query import Query
from partyd.table.faults import Fault, past_limit, quoted
from partyd.table.limits import MAX_ROWS
from partyd.table.sources.gathering import Cells
from partyd.table.sources.request import Request

_IDS_AT_ONCE = 5_000


def read_by_id(request: Request, query: Query) -> Cells:
    with closing(engine_for(query)) as engine, engine.snapshot() as reader:
        layout = Layout(request, reader)
        lines = _first_lines(request, query, reader, layout)
    header, ids = layout.header, list(lines)
    cells, names = Cells(header, {"format": engine.format}), [header.names[at] for at in header.coded]
    with closing(Lookup(request, query)) as lookup:
        for start in range(0, len(ids), _IDS_AT_ONCE):
            batch, rows = ids[start : start + _IDS_AT_ONCE], []
            found = lookup.find(batch, names, time.monotonic() + query.read_seconds)
            faults = dict.fromkeys(found.repeated, "has several rows. Keep one row for each person.")
            faults |= {one: f"makes the query fail: {quoted(why)}. Correct it." for one, why in found.failed.items()}
            for record in batch:
                if record in found.cells:
                    row = dict(zip(header.coded, found.cells[record], strict=True))
                    row[layout.keys[0]] = id_parts(record)[0] if header.more_ids else record
                    rows.append((lines[record], [row.get(at, "") for at in range(header.width)]))
                else:
                    why = faults.get(record, "is not found when it is asked for. Correct it.")
                    message = f"the ID {quoted(record)} {why}"
                    request.lose(Fault(query.path, lines[record], message, "has a row that fails"), [record])
            cells.add_rows(rows)
    return cells


def _first_lines(request: Request, query: Query, reader: Reader, layout: Layout) -> dict[str, int]:
    """Of each ID of this party's share."""
    lines, share = dict[str, int](), request.settings.share
    for line, record in enumerate(_ids(query, reader, layout), 1):
        if not record:
            message = "the ID is empty. Fill it in, or remove the row."
            request.lose(Fault(query.path, line, message, "has an empty ID"), [])
        elif not share or share.holds(record):
            lines.setdefault(record, line)
        if len(lines) > MAX_ROWS:
            raise past_limit(query.path, None, MAX_ROWS, "rows", "Have the query give fewer.")
    return lines


def _ids(query: Query, reader: Reader, layout: Layout) -> Iterator[str]:
    keys = [layout.fields[at] for at in layout.keys]
    sql = f"{select(query, keys)} order by {', '.join(key.sql for key in keys)}"
    for rows in reader.batches(sql, _IDS_AT_ONCE, marks_undecoded=True):
        parts = (clean_all(layout.texts(*column)) for column in zip(layout.keys, zip(*rows, strict=True), strict=True))
        for row in zip(*parts, strict=True):
            yield "" if not all(row) else row[0] if len(row) == 1 else join_id(row)
