"""Finding the header among a file's first rows, and what each of its columns is for."""

import difflib
from collections import Counter

from partyd.table.cells.sameness import clean, name_key
from partyd.table.faults import Fault, listed, past_limit, quoted
from partyd.table.limits import MAX_ATTRIBUTES, MAX_CELL_BYTES
from partyd.table.sources.headless import MADE_UP_NAME, is_data, made_up_names
from partyd.table.sources.request import Request as Request

HEAD_ROWS = 60  # the header is looked for among this many rows

Row = tuple[int, list[str]]  # the line on which it starts, and its cells


def extent(cells: list[str]) -> int:
    """The number of cells up to the last that holds something."""
    size = len(cells)
    while size and not clean(cells[size - 1]):
        size -= 1
    return size


def find_header(request: Request, head: list[Row]) -> int | None:
    """The header's position among these rows, or None if all are blank.

    If the file has no header, a row of made-up names is put into `head`, above the first row of data.
    """
    settings, index = request.settings, _likeliest_header(request, head)
    if index is None or (settings.header is not False and not _lacks_header(request, head, index)):
        return index
    width = max(extent(cells) for _, cells in head[index:])
    while settings.header_line is None and index and extent(head[index - 1][1]) > max(width // 2, 1):
        index -= 1  # a row of data that ends in gaps
    line = head[index][0]
    head.insert(index, (line, made_up_names(width)))
    request.names_made_up = True
    if settings.header is None:
        message = f"no header: this row is read as data, and the columns are named column1 to column{width}."
        request.warn(line, f"{message} `data.header: false` confirms that, and `data.header: true` overrules it.")
    return index


def _lacks_header(request: Request, head: list[Row], index: int) -> bool:
    settings, first = request.settings, head[index][1]
    named = {name_key(name) for name in (*request.id_names, *request.known_names)}
    if settings.header or settings.header_line is not None or not named.isdisjoint(map(name_key, first)):
        return False
    return any(map(MADE_UP_NAME.fullmatch, named)) or is_data(first, [cells for _, cells in head[index + 1 :]])


def _likeliest_header(request: Request, head: list[Row]) -> int | None:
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
        ids = [at for name in request.id_names if (at := self._find(name, "id", True)) is not None]
        if len(set(ids)) < len(ids):
            raise Fault(request.path, line, "`data.id` names one column twice. Remove one.", "has a repeated ID column")
        self.id = ids[0] if ids and len(ids) == len(request.id_names) else None
        self.more_ids = [] if self.id is None else ids[1:]  # the ID's further parts, which are coded like attributes
        self.label = self._find(request.label_column, "label", not request.records)
        if self.label in ids:
            message = "`data.id` and `data.label` name the same column. Change one of them."
            raise Fault(request.path, line, message, "has one column as both ID and label")
        self.notes = self._find_notes({**dict.fromkeys(ids, "id"), self.label: "label"})
        ignored = set(map(name_key, request.settings.ignore))
        others = {self.label, *self.more_ids, *self.notes.values()}
        self.coded = [
            position
            for position, key in enumerate(self._keys)
            if position != self.id and (key not in ignored or position in others)
        ]
        attributes = sum(position not in others for position in self.coded)
        if attributes > request.most_attributes + (2 if self.id is None else 0):
            mend = "List the columns that are not needed in `data.ignore`."
            raise past_limit(request.path, line, request.most_attributes, "attributes", mend)
        if any(len(name.encode()) > MAX_CELL_BYTES for name in self.names):
            raise past_limit(request.path, line, MAX_CELL_BYTES, "bytes in a cell", "Shorten the column's name.")
        self._refuse_twins(sorted(self.coded if self.id is None else [self.id, *self.coded]))

    def _find(self, name: str | None, setting: str, needed: bool) -> int | None:
        if name is not None and name_key(name) in self._keys:
            return self._keys.index(name_key(name))
        if name is None or not needed:
            return None
        header = "The file has no header, so its columns are" if self.request.names_made_up else "The header has"
        message = (
            f"no column is named {quoted(name)}.{self.nearest(name)} {header} {listed(self.names)}. Correct "
            f"`data.{setting}`, or if the header was misread set `data.separator`, `data.header_line` or `data.header`."
        )
        kind = f"lacks its {'ID' if setting == 'id' else setting} column"
        self.request.refuse(Fault(self.request.path, self.line, message, kind))
        return None

    def _find_notes(self, taken: dict[int | None, str]) -> dict[str, int]:
        """The positions of the weights and of the marks for validation, which records need not have."""
        settings, notes = self.request.settings, {}
        for setting, name in (("weight", settings.weight), ("validation", settings.validation)):
            if (position := self._find(name, setting, not self.request.records)) is None:
                continue
            if (other := taken.setdefault(position, setting)) != setting:
                message = f"`data.{other}` and `data.{setting}` name the same column. Change one of them."
                raise Fault(self.request.path, self.line, message, "has one column for two uses")
            notes[setting] = position
        return notes

    def _refuse_twins(self, positions: list[int]) -> None:
        seen: dict[str, int] = {}
        for position in positions:
            first = seen.setdefault(self._keys[position], position)
            if first != position and self.names[position]:
                name = quoted(self.names[position])
                message = f"columns {first + 1} and {position + 1} are both named {name}. Rename or remove one."
                self.request.refuse(Fault(self.request.path, self.line, message, "has two columns of one name"))

    def nearest(self, name: str) -> str:
        close = difflib.get_close_matches(name_key(name), self._keys[: 2 * MAX_ATTRIBUTES], n=1)
        return f" The nearest is {quoted(self.names[self._keys.index(close[0])])}." if close else ""

    def warn_of_title(self, above: list[Row]) -> None:
        titles = [cells for _, cells in above if extent(cells)]
        if titles and self.request.settings.header_line is None:
            first = quoted(next(filter(None, map(clean, titles[0]))))
            taken = "the first row" if self.request.names_made_up else "the header"
            message = f"taken as {taken}. What stands above it, from {first} on, is skipped."
            self.request.warn(self.line, f"{message} If that is wrong, set `data.header_line`.")

    def warn_of_idle_settings(self) -> None:
        for setting in ("ignore", "verbatim", "kinds", "edges", "respell"):
            for name in getattr(self.request.settings, setting):
                if name_key(name) not in self._keys:
                    message = f"`data.{setting}` names {quoted(name)}, but no column has that name."
                    self.request.warn(self.line, message + self.nearest(name))
