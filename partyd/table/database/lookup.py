"""Finding a few records by their IDs. An ID is only ever a bound value, and never part of a statement."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from partyd.table.cells.ids import id_parts, join_id
from partyd.table.cells.sameness import clean_all, name_key
from partyd.table.database.drivers import engine_for
from partyd.table.database.engine import Field, Reader, select
from partyd.table.database.layout import Layout
from partyd.table.database.query import Query
from partyd.table.faults import Fault, quoted
from partyd.table.sources.request import Request

_IDS_AT_ONCE = 5_000
_JOINED_IDS_AT_ONCE = 100  # each is a condition of its own
_MOST_ROWS = 4 * _IDS_AT_ONCE  # for one statement. Only repeated IDs reach it


@dataclass(frozen=True, repr=False)
class Matches:
    cells: dict[str, list[str]]  # by ID: a text for each name that was asked for
    repeated: list[str]  # the IDs that have several rows. They are not among the others


def _condition(reader: Reader, keys: list[Field], ids: list[str], values: list[Any]) -> str:
    """An ID's parts are matched together. A list for each part would find every pairing of them."""
    if len(keys) == 1:
        return reader.matching(keys[0], sorted(ids), values)
    each = [
        " and ".join(reader.matching(key, [text], values) for key, text in zip(keys, texts, strict=True))
        for texts in map(id_parts, ids)
        if len(texts) == len(keys)
    ]
    return " or ".join(each) or reader.matching(keys[0], [], values)


class Lookup:
    """Threads may share it."""

    def __init__(self, request: Request, query: Query) -> None:
        self._request, self._query = request, query
        self._engine = engine_for(query)
        self._layout: Layout | None = None

    def find(self, ids: Sequence[str], names: Sequence[str], deadline: float) -> Matches:
        """The database is asked even about no IDs, so that its faults show before any ID comes."""
        if layout := self._layout:
            try:
                return self._engine.run(lambda reader: self._find(reader, layout, ids, names), deadline)
            except Fault:  # the query's columns may have changed
                self._layout = None

        def afresh(reader: Reader) -> Matches:
            self._layout = layout = Layout(replace(self._request, warnings=[]), reader)
            return self._find(reader, layout, ids, names)

        return self._engine.run(afresh, deadline)

    def _find(self, reader: Reader, layout: Layout, ids: Sequence[str], names: Sequence[str]) -> Matches:
        positions = [*layout.keys, *(self._position(layout, name) for name in names)]
        statement, parts = select(self._query, [layout.fields[at] for at in positions]), len(layout.keys)
        wanted, step = list(dict.fromkeys(ids)), _IDS_AT_ONCE if parts == 1 else _JOINED_IDS_AT_ONCE
        found: dict[str, list[list[str]]] = defaultdict(list)
        batches = [wanted[start : start + step] for start in range(0, len(wanted) or 1, step)]
        keys, countless = [layout.fields[position] for position in layout.keys], list[str]()
        while batches:
            batch, values = batches.pop(), list[Any]()
            rows = reader.rows(f"{statement} where {_condition(reader, keys, batch, values)}", values, _MOST_ROWS)
            if len(rows) == _MOST_ROWS:  # some rows are cut off. To fail would tell the asker how many there are
                if half := len(batch) // 2:
                    batches += [batch[:half], batch[half:]]
                else:
                    countless += batch
                continue
            asked = set(batch)
            columns = zip(positions, zip(*rows, strict=True), strict=False)
            for row in zip(*(clean_all(layout.texts(*column)) for column in columns), strict=True):
                # The database may take 007 for 7, or a for A.
                if (record := row[0] if parts == 1 else join_id(row[:parts])) in asked:
                    found[record].append(list(row[parts:]))
        single = {record: rows[0] for record, rows in found.items() if len(rows) == 1}
        return Matches(single, [record for record in found if record not in single] + countless)

    def _position(self, layout: Layout, name: str) -> int:
        if (position := layout.attributes.get(name_key(name))) is None:
            message = f"no column is named {quoted(name)}, which the model needs. Add it."
            raise Fault(self._query.path, None, message, "lacks an attribute that the model needs")
        return position

    def close(self) -> None:
        self._engine.close()
