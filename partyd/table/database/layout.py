"""A query's columns, what each is for, and its cells as text."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from partyd.table.cells.sameness import name_key
from partyd.table.database.engine import Reader
from partyd.table.sources.header import Header
from partyd.table.sources.request import Request


class Layout:
    def __init__(self, request: Request, reader: Reader) -> None:
        self.fields = reader.fields()
        ignored = set(map(name_key, request.settings.ignore))
        names = [one.name if name_key(one.name) in ignored else one.repeats or one.name for one in self.fields]
        self.header = Header(request, None, names)
        if self.header.id is None:  # nothing can go on without it, so raise the fault that was only noted
            Header(replace(request, keep_going=False), None, names)
        assert self.header.id is not None
        self.keys = [self.header.id, *self.header.more_ids]  # the positions of the ID's parts
        self.attributes = {name_key(names[position]): position for position in self.header.coded}

    def texts(self, position: int, cells: Sequence[Any]) -> list[str]:
        """NULL is the empty text."""
        field = self.fields[position]
        text = field.id_text if position in self.keys else field.text
        return ["" if cell is None else text(cell) for cell in cells]
