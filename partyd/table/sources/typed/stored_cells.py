"""What a sheet's XML tells and the workbook's parser does not: formulas never calculated, and dates before 1900."""

import io
import re
import zipfile
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from posixpath import join, normpath
from xml.etree import ElementTree

from python_calamine import CalamineSheet

from partyd.table.faults import counted
from partyd.table.sources.header import Request

Place = tuple[int, int]  # row and column, from 1
Corrections = dict[int, dict[int, str | datetime]]  # by line, and by position in the parser's row

_ZERO_RESULT = re.compile(rb"(?:</(?:\w+:)?f>|<(?:\w+:)?f\b[^<>]*/>)\s*<(?:\w+:)?v>0(?:\.0)?<")


def column_number(letters: bytes) -> int:
    return sum((letter - ord("@")) * 26**place for place, letter in enumerate(reversed(letters.upper())))


def pieces(archive: zipfile.ZipFile, name: str) -> Iterator[bytes]:
    """A part of the archive in pieces, which overlap so that a search misses nothing at their seams."""
    with archive.open(name) as part:
        piece = b""
        while more := part.read(1 << 20):
            yield (piece := piece[-64:] + more)


def find_corrections(request: Request, content: bytes, sheet: CalamineSheet) -> Corrections:
    """What the cells that the parser misreads really hold. Each kind gets a warning."""
    if sheet.start is None:
        return {}
    stored, first_column = _StoredSheet(content, sheet.name), sheet.start[1] + 1
    found: dict[Place, str | datetime] = dict.fromkeys(stored.uncalculated(), "")
    if found:
        message = f"formulas that were never calculated ({counted(len(found), 'cell')} in all). They are empty."
        request.warn(min(found)[0], f"{message} Open the workbook in a spreadsheet, recalculate it, and save it.")
    # The parser gives a time of day for every date whose day number is below 1.
    times = {
        (line, column)
        for line, cells in enumerate(sheet.iter_rows(), 1)
        if time in map(type, cells)
        for column, cell in enumerate(cells, first_column)
        if isinstance(cell, time) and (line, column) not in found
    }
    early = {place: day for place, day in stored.early_dates({column for _, column in times}).items() if place in times}
    if early:
        message = f"a date before Excel's calendar starts, in 1900 or 1904, is read as {early[min(early)].date()}."
        mend = "Programs count such dates differently, so they may be a day early. To be sure, store them as text."
        request.warn(min(early)[0], f"{message} {mend}")
    if times := times - early.keys():
        columns = {column for _, column in times}
        dated = {at for cells in sheet.iter_rows() for at in columns if isinstance(cells[at - first_column], date)}
        if lines := [line for line, column in times if column in dated]:
            message = (
                "a time with no day stands among dates. Excel stores a date just before 1900, or a blank, that way."
            )
            request.warn(min(lines), f"{message} Store it as text, or empty the cell.")
    corrections: Corrections = {}
    for (line, column), value in (found | early).items():
        corrections.setdefault(line, {})[column - first_column] = value
    return corrections


class _StoredSheet:
    """Parsing the XML here is slow, so it is done only for a sheet that shows signs of either fault."""

    def __init__(self, content: bytes, name: str) -> None:
        self._archive, self._name = zipfile.ZipFile(io.BytesIO(content)), name
        self._book = ElementTree.fromstring(self._archive.read("xl/workbook.xml"))

    def uncalculated(self) -> set[Place]:
        """A program that cannot calculate saves 0 for each formula, and asks whoever opens the file to do the sums."""
        if not self._flag("calcPr", "fullCalcOnLoad"):
            return set()
        if not any(map(_ZERO_RESULT.search, pieces(self._archive, self._part()))):
            return set()
        zeros, calculated = set(), set()
        for place, cell in self._cells():
            if cell.find("{*}f") is not None:
                if (result := cell.findtext("{*}v")) in ("0", "0.0"):
                    zeros.add(place)
                elif result:
                    calculated.add(place[1])
        return {place for place in zeros if place[1] not in calculated}

    def early_dates(self, columns: set[int]) -> dict[Place, datetime]:
        """The dates that the numbers below zero in these columns would stand for."""
        if not columns or not any(b"v>-" in piece for piece in pieces(self._archive, self._part())):
            return {}
        epoch = datetime(1904, 1, 1) if self._flag("workbookPr", "date1904") else datetime(1899, 12, 30)
        dates = {}
        for place, cell in self._cells():
            text = cell.findtext("{*}v", "")
            if place[1] in columns and cell.get("t", "n") == "n" and text.startswith("-") and float(text) <= -1:
                days = max(float(text), (datetime.min - epoch).days)
                dates[place] = epoch + timedelta(seconds=round(days * 86_400))
        return dates

    def _flag(self, element: str, name: str) -> bool:
        return any(found.get(name) in ("1", "true") for found in self._book.iterfind("{*}" + element))

    def _part(self) -> str:
        sheet = next(sheet for sheet in self._book.iterfind(".//{*}sheet") if sheet.get("name") == self._name)
        link = next(value for key, value in sheet.items() if key.endswith("}id"))
        links = ElementTree.fromstring(self._archive.read("xl/_rels/workbook.xml.rels"))
        target = next(entry.attrib["Target"] for entry in links if entry.get("Id") == link)
        wanted = normpath(join("/xl", target)).lstrip("/").lower()
        return next(name for name in self._archive.namelist() if name.lower() == wanted)

    def _cells(self) -> Iterator[tuple[Place, ElementTree.Element]]:
        """A row or cell that does not state its place follows the one before it."""
        line = 0
        with self._archive.open(self._part()) as part:
            for _, row in ElementTree.iterparse(part):
                if row.tag.rpartition("}")[2] != "row":
                    continue
                line, column = int(row.get("r", line + 1)), 0
                for cell in row:
                    column = column_number(cell.get("r", "").rstrip("0123456789").encode()) or column + 1
                    yield (line, column), cell
                row.clear()
