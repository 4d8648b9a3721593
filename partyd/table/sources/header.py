"""Finding the header among a file's first rows, and what each of its columns is for."""

import difflib
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from partyd.table.cells.sameness import clean, name_key
from partyd.table.faults import Fault, listed, located, past_limit, quoted
from partyd.table.limits import MAX_ATTRIBUTES, MAX_CELL_BYTES
from partyd.table.settings import ReadSettings

HEAD_ROWS = 60  # the header is looked for among this many rows

Row = tuple[int, list[str]]  # the line on which it starts, and its cells


@dataclass
class Request:
    """What is being read, and the warnings so far."""

    path: Path
    settings: ReadSettings
    id_column: str | None = None
    label_column: str | None = None
    needs_label: bool = False
    warnings: list[str] = field(default_factory=list)

    def warn(self, line: int | None, message: str) -> None:
        self.warnings.append(located(self.path, line, message))

    def names_id(self, cells: list[str]) -> bool:
        return self.id_column is not None and name_key(self.id_column) in map(name_key, cells)


def extent(cells: list[str]) -> int:
    """The number of cells up to the last that holds something."""
    size = len(cells)
    while size and not clean(cells[size - 1]):
        size -= 1
    return size


def find_header(request: Request, head: list[Row]) -> int | None:
    """The header's position among these rows, or None if all are blank."""
    sizes = {index: size for index, (_, cells) in enumerate(head) if (size := extent(cells))}
    if request.settings.header_line is not None:
        return next((index for index in sizes if head[index][0] == request.settings.header_line), None)
    if not sizes:
        return None
    if with_id := [index for index in sizes if request.names_id(head[index][1])]:
        return max(with_id, key=sizes.__getitem__)
    # A title is much narrower than the table, or is narrower and has a blank row or a row of names below it.
    usual = max(Counter(sizes.values()).items(), key=lambda item: (item[1] * min(item[0], 2), item[0]))[0]
    full = next(index for index, size in sizes.items() if size >= usual)
    if full - 1 not in sizes or _like_names(head[full][1][: sizes[full]], head[full + 1 :]):
        return full
    return next((index for index in sizes if index < full and sizes[index] > max(usual // 2, 1)), full)


def _like_names(cells: list[str], below: list[Row]) -> bool:
    """Names start with a letter, and do not come again in their columns."""
    again = any(name == cell for _, row in below for name, cell in zip(cells, row, strict=False))
    return bool(below) and not again and all(clean(cell)[:1].isalpha() for cell in cells)


def no_header(request: Request) -> Fault:
    if line := request.settings.header_line:
        message = f"no header starts here. Set `data.header_line` to one of the first {HEAD_ROWS} rows, or remove it."
        return Fault(request.path, line, message, "has no header")
    return Fault(request.path, None, "the file is empty. It needs a header that names its columns.", "has no header")


class Header:
    """The column names, and the positions of the ID, the label and all other columns that are read."""

    def __init__(self, request: Request, line: int | None, cells: list[str]) -> None:
        self.request, self.line = request, line
        self.width = extent(cells)
        self.names = [clean(cell) for cell in cells[: self.width]]
        self._keys = [name_key(name) for name in self.names]
        self.id = self._find(request.id_column, "id", True)
        self.label = self._find(request.label_column, "label", request.needs_label)
        if self.id is not None and self.id == self.label:
            message = "`data.id` and `data.label` name the same column. Change one of them."
            raise Fault(request.path, line, message, "has one column as both ID and label")
        ignored = set(map(name_key, request.settings.ignore))
        self.coded = [
            position
            for position, key in enumerate(self._keys)
            if position != self.id and (key not in ignored or position == self.label)
        ]
        if sum(position != self.label for position in self.coded) > MAX_ATTRIBUTES + (2 if self.id is None else 0):
            mend = "List the columns that are not needed in `data.ignore`."
            raise past_limit(request.path, line, MAX_ATTRIBUTES, "attributes", mend)
        if any(len(name.encode()) > MAX_CELL_BYTES for name in self.names):
            raise past_limit(request.path, line, MAX_CELL_BYTES, "bytes in a cell", "Shorten the column's name.")
        self._refuse_twins(sorted(self.coded if self.id is None else [self.id, *self.coded]))

    def _find(self, name: str | None, setting: str, needed: bool) -> int | None:
        if name is not None and name_key(name) in self._keys:
            return self._keys.index(name_key(name))
        if name is None or not needed:
            return None
        message = (
            f"no column is named {quoted(name)}.{self.nearest(name)} The header has {listed(self.names)}. "
            f"Correct `data.{setting}`, or if the header was misread set `data.separator` or `data.header_line`."
        )
        raise Fault(self.request.path, self.line, message, f"lacks its {'ID' if setting == 'id' else 'label'} column")

    def _refuse_twins(self, positions: list[int]) -> None:
        seen: dict[str, int] = {}
        for position in positions:
            first = seen.setdefault(self._keys[position], position)
            if first != position and self.names[position]:
                name = quoted(self.names[position])
                message = f"columns {first + 1} and {position + 1} are both named {name}. Rename or remove one."
                raise Fault(self.request.path, self.line, message, "has two columns of one name")

    def nearest(self, name: str) -> str:
        close = difflib.get_close_matches(name_key(name), self._keys[: 2 * MAX_ATTRIBUTES], n=1)
        return f" The nearest is {quoted(self.names[self._keys.index(close[0])])}." if close else ""

    def warn_of_title(self, above: list[Row]) -> None:
        titles = [cells for _, cells in above if extent(cells)]
        if titles and self.request.settings.header_line is None:
            first = quoted(next(filter(None, map(clean, titles[0]))))
            message = f"taken as the header. What stands above it, from {first} on, is skipped."
            self.request.warn(self.line, f"{message} If that is wrong, set `data.header_line`.")

    def warn_of_idle_settings(self) -> None:
        for setting in ("ignore", "verbatim", "kinds", "edges"):
            for name in getattr(self.request.settings, setting):
                if name_key(name) not in self._keys:
                    message = f"`data.{setting}` names {quoted(name)}, but no column has that name."
                    self.request.warn(self.line, message + self.nearest(name))
