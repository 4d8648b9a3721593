"""Finding a few records by their IDs. An ID is only ever a bound value, and never part of a statement."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from partyd.table.cells.ids import id_parts, join_id
from partyd.table.cells.sameness import clean_all, name_key
from partyd.table.database.drivers import engine_for
from partyd.table.database.engine import Field, Reader, RowFailed, Rows, bad_row, select
from partyd.table.database.layout import Layout
from partyd.table.database.plans import STRANGERS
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
    failed: dict[str, str]  # nor are the IDs on whose rows the query fails, each with the database's words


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


def _records(layout: Layout, positions: list[int], rows: Rows, asked: set[str]) -> Iterator[tuple[str, list[str]]]:
    """Each row's ID and other cells, if it was asked for. The database may take 007 for 7, or a for A."""
    parts, columns = len(layout.keys), zip(positions, zip(*rows, strict=True), strict=False)
    for row in zip(*(clean_all(layout.texts(*column)) for column in columns), strict=True):
        if (record := row[0] if parts == 1 else join_id(row[:parts])) in asked:
            yield record, list(row[parts:])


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
        wanted, step = list(dict.fromkeys(ids)), _IDS_AT_ONCE if len(layout.keys) == 1 else _JOINED_IDS_AT_ONCE
        batches = [wanted[start : start + step] for start in range(0, len(wanted) or 1, step)]
        found: dict[str, list[list[str]]] = defaultdict(list)
        countless, failed, is_probed = list[str](), dict[str, str](), False
        while batches:  # one with a fault is halved. To fail would stop the others, and tell the asker of that row
            batch, failure = batches.pop(), ""
            try:
                rows = self._rows(reader, layout, positions, batch)
            except RowFailed as error:
                rows, failure = [], str(error)
                if not is_probed:
                    self._check_fails_only_by_id(reader, layout, positions)
                    is_probed = True
            if not failure and len(rows) < _MOST_ROWS:
                for record, cells in _records(layout, positions, rows, set(batch)):
                    found[record].append(cells)
            elif half := len(batch) // 2:
                batches += [batch[:half], batch[half:]]
            elif not failure:
                countless += batch
            elif batch and self._may_hold(reader, layout, batch[0]):
                failed[batch[0]] = failure
        single = {record: rows[0] for record, rows in found.items() if len(rows) == 1}
        return Matches(single, [record for record in found if record not in single] + countless, failed)

    def _rows(self, reader: Reader, layout: Layout, positions: list[int], ids: list[str]) -> Rows:
        statement, values = select(self._query, [layout.fields[at] for at in positions]), list[Any]()
        condition = _condition(reader, [layout.fields[at] for at in layout.keys], ids, values)
        return reader.rows(f"{statement} where {condition}", values, _MOST_ROWS)

    def _check_fails_only_by_id(self, reader: Reader, layout: Layout, positions: list[int]) -> None:
        """A query that fails even for strangers is at fault as a whole, whoever is asked about."""
        try:
            for stranger in STRANGERS:
                self._rows(reader, layout, positions, [join_id([stranger] * len(layout.keys))])
        except RowFailed as error:
            raise bad_row(self._query, error) from None

    def _may_hold(self, reader: Reader, layout: Layout, record: str) -> bool:
        """The row that failed may be that of an ID which the database takes for this one."""
        try:
            return any(_records(layout, layout.keys, self._rows(reader, layout, layout.keys, [record]), {record}))
        except RowFailed:
            return True

    def _position(self, layout: Layout, name: str) -> int:
        if (position := layout.attributes.get(name_key(name))) is None:
            message = f"no column is named {quoted(name)}, which the model needs. Add it."
            raise Fault(self._query.path, None, message, "lacks an attribute that the model needs")
        return position

    def close(self) -> None:
        self._engine.close()
