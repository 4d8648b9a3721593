"""Reading a sheet of an .xlsx workbook."""

import io
import re
import zipfile
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from itertools import chain, islice

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from partyd.base.errors import DataError
from partyd.table.cells.durations import seconds_text
from partyd.table.cells.numbers import typed_number
from partyd.table.cells.sameness import name_key
from partyd.table.faults import Fault, listed, past_limit, quoted
from partyd.table.limits import MAX_FILE_BYTES, MAX_SHEET_CELLS
from partyd.table.sources.files import too_large
from partyd.table.sources.gathering import Cells
from partyd.table.sources.header import HEAD_ROWS, Header, Request, Row, extent, find_header, no_header
from partyd.table.sources.typed.stored_cells import Corrections, column_number, find_corrections, pieces

_COLUMN = re.compile(rb"""\sr=["']([A-Za-z]{1,7})\d""")
_ROW = re.compile(rb"""\sr=["'][A-Za-z]*(\d{1,12})""")
_NO_VALUE = re.compile(rb'\st="e"|</f>(?:<v\s*/>|<v></v>)?</c>')
_TEXT_FORMULA = re.compile(rb't="str"[^>]*><f[^<]*</f>')


def read_workbook(request: Request, content: bytes) -> Cells:
    try:
        _inspect(request, content)
        with CalamineWorkbook.from_filelike(io.BytesIO(content)) as book:
            sheet = _choose(request, book)
        corrections = find_corrections(request, content, sheet)
    except (DataError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # damage shows as many kinds of error, and as a panic, which is no `Exception`
        message = "the workbook is damaged or cut short. Save it again, as .xlsx or CSV."
        raise Fault(request.path, None, message, "is damaged") from None
    rows = _rows(sheet, corrections, _text_as_released if request.times_as_released else _text)
    head = list(islice(rows, HEAD_ROWS))
    index = find_header(request, head)
    if index is None:
        raise no_header(request)
    header = Header(request, *head[index])
    header.warn_of_title(head[:index])
    if merged := [top + 1 for (top, _), _ in sheet.merged_cell_ranges or () if top >= head[index][0]]:
        request.warn(min(merged), "merged cells. Only the first of them has the value, and the others are empty.")
    cells = Cells(header, {"format": "xlsx", "sheet": sheet.name})
    cells.add_rows(chain(head[index + 1 :], rows))
    return cells


def _inspect(request: Request, content: bytes) -> None:
    """Refuse what would not fit in memory. The parser holds a sheet as a full rectangle, however few cells it has."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            message = "this is a zip archive, but not an .xlsx workbook. Unpack it, or save it as CSV or .xlsx."
            raise Fault(request.path, None, message, "is in a format that is not read")
        if sum(entry.file_size for entry in archive.infolist()) > MAX_FILE_BYTES:
            raise too_large(request.path)
        valueless = False
        for name in archive.namelist():
            if not name.lower().startswith("xl/worksheets/"):
                continue
            width = height = 0
            for piece in pieces(archive, name):
                width = max([width, *map(column_number, set(_COLUMN.findall(piece)))])
                height = max([height, *map(int, set(_ROW.findall(piece)))])
                valueless = valueless or bool(_NO_VALUE.search(_TEXT_FORMULA.sub(b"", piece)))
            if width * height > MAX_SHEET_CELLS:
                mend = "Delete stray cells far from the table, or save it as CSV."
                raise past_limit(request.path, None, MAX_SHEET_CELLS, "cells in a sheet", mend)
    if valueless:
        message = "some cells hold an error such as #N/A, or a formula that was never calculated. They are empty."
        request.warn(None, f"{message} To fill them, correct or recalculate the workbook in a spreadsheet.")


def _choose(request: Request, book: CalamineWorkbook) -> CalamineSheet:
    """The sheet that the settings name, or else the one that looks most like the table."""
    if (wanted := request.settings.sheet) is not None:
        for name in book.sheet_names:
            if name_key(name) == name_key(wanted):
                return book.get_sheet_by_name(name)
        message = f"no sheet is named {quoted(wanted)}. Set `data.sheet` to one of {listed(book.sheet_names)}."
        raise Fault(request.path, None, message, "lacks the configured sheet")
    ranks = {}
    best: CalamineSheet | None = None
    for about in book.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet and about.visible == SheetVisibleEnum.Visible:
            sheet = book.get_sheet_by_name(about.name)
            head = [cells for _, cells in islice(_rows(sheet, {}, _text), HEAD_ROWS)]
            ranks[sheet.name] = (any(map(request.names_id, head)), min(max(map(extent, head), default=0), 2))
            if best is None or ranks[sheet.name] > ranks[best.name]:
                best = sheet
    if best is None:
        raise no_header(request)
    if rivals := [name for name, rank in ranks.items() if rank == ranks[best.name] and name != best.name]:
        request.warn(None, f"sheet {quoted(best.name)} is read, and not {listed(rivals)}. `data.sheet` chooses.")
    return best


def _rows(sheet: CalamineSheet, corrections: Corrections, text: Callable[[object], str]) -> Iterator[Row]:
    if sheet.start is not None:
        for line, cells in enumerate(sheet.iter_rows(), 1):
            if line in corrections:
                cells = [corrections[line].get(position, cell) for position, cell in enumerate(cells)]
            yield line, [cell if isinstance(cell, str) else text(cell) for cell in cells]


def _text(cell: object) -> str:
    if isinstance(cell, bool):
        return "TRUE" if cell else "FALSE"
    if isinstance(cell, float):
        if cell.is_integer() and abs(cell) < 2**53:
            return str(int(cell))
        # Spreadsheets keep 15 digits. Any beyond them are the noise of binary fractions.
        return typed_number(f"{cell:.15g}")
    if isinstance(cell, datetime):
        return cell.isoformat(" ").removesuffix(" 00:00:00")
    return seconds_text(cell.total_seconds()) if isinstance(cell, timedelta) else str(cell)


def _text_as_released(cell: object) -> str:
    return str(cell) if isinstance(cell, timedelta) else _text(cell)
