"""Reading a Parquet file, or a folder of them. Row numbers, counted through all parts, stand in for line numbers."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from partyd.table.cells.numbers import number_text, typed_number
from partyd.table.cells.sameness import name_key
from partyd.table.faults import Fault, listed, located, past_limit, quoted
from partyd.table.limits import MAX_FILE_BYTES, MAX_ROWS
from partyd.table.sources.files import too_large
from partyd.table.sources.gathering import Cells, Coded
from partyd.table.sources.header import Header, Request, extent, no_header
from partyd.table.sources.typed.parquet_folder import load_parts
from partyd.table.sources.typed.parquet_times import Reading, as_stored, readings

BATCH_ROWS = 1 << 15

_UNNAMED_INDEX = re.compile(r"__index_level_\d+__|__null_dask_index__")
_FIRST_DAY, _LAST_DAY = ((day - date(1970, 1, 1)).days for day in (date.min, date.max))
_TICKS_IN_SECOND = {"s": 1, "ms": 10**3, "us": 10**6}  # nanoseconds cannot reach beyond the calendar


def read_parquet(request: Request, content: bytes | None) -> Cells:
    """With no content given, it is read from disk a page at a time."""
    return _read(request, [_Part(request, request.path, content, {})])


def read_parquet_folder(request: Request) -> Cells:
    return _read(request, [_Part(request, *part) for part in load_parts(request)])


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        import pyarrow.parquet
    except ImportError:
        message = "reading Parquet needs an extra. Run `pip install 'gridid3[parquet]'`, or save the file as CSV."
        raise Fault(path, None, message, "is in a format that is not read") from None
    try:
        yield
    except (pyarrow.ArrowException, OSError, ValueError):
        message = "the Parquet data is damaged or cut short. Export the file again."
        raise Fault(path, None, message, "is damaged") from None


class _Part:
    """One file. Each column is stored at a position, or is one text from a folder's name, or is a range of numbers."""

    def __init__(self, request: Request, path: Path, content: bytes | None, partition: dict[str, str]) -> None:
        self.path, self._content = path, content
        with self._open() as file:
            self.metadata, schema = file.metadata, file.schema_arrow
            timed = readings(file)
        self._readings = {position: timed[name] for position, name in enumerate(schema.names) if name in timed}
        self.columns: list[tuple[str, int | str | range]] = [
            (name, position)
            for position, name in enumerate(schema.names)
            if request.names_id([name]) or not _UNNAMED_INDEX.fullmatch(name)
        ]
        stored = set(map(name_key, schema.names))
        self.columns += [(name, text) for name, text in partition.items() if name_key(name) not in stored]
        indexes = _pandas_index(schema)
        for index in indexes:
            if isinstance(index, str):
                if not request.id_column:  # pandas stores its index last, where the label is looked for
                    self.columns.sort(key=lambda column: column[0] != index)
            elif name_key(index[0]) not in stored and request.names_id([index[0]]):
                if len(index[1][: MAX_ROWS * request.shares + 1]) != self.metadata.num_rows:
                    message = f"pandas's index {quoted(index[0])} does not fit the rows. Save it as a column."
                    raise Fault(path, None, message, "lacks its ID column")
                self.columns.insert(0, index)
        counted_off = [index[0] for index in indexes if not isinstance(index, str) and index[1].start]
        self.unnamed_index = next(filter(_UNNAMED_INDEX.fullmatch, schema.names + counted_off), None)
        self.sources = {name_key(name): source for name, source in self.columns}

    @contextmanager
    def _open(self) -> Iterator[Any]:
        with _reading(self.path):
            import pyarrow.parquet

            with self.path.open("rb") if self._content is None else pyarrow.BufferReader(self._content) as source:
                # Spark's INT96 times would be read as nanoseconds, which reach only from 1677 to 2262.
                yield pyarrow.parquet.ParquetFile(
                    source, coerce_int96_timestamp_unit="us", buffer_size=1 << 16, pre_buffer=False
                )

    def batches(self) -> Iterator[Any]:
        with self._open() as file:
            if self._content is None and not file.metadata.equals(self.metadata):
                raise Fault(self.path, None, "the file was replaced while it was read. Try again.", "has changed")
            yield from file.iter_batches(batch_size=BATCH_ROWS, use_threads=False)

    def code(self, header: Header, position: int, batch: Any, first: int) -> Coded:
        """A column of the batch that starts at this row of the part."""
        source = self.sources.get(name_key(header.names[position]), "")
        if isinstance(source, str):
            return [source], np.zeros(len(batch), np.uint8)
        if isinstance(source, range):
            return list(map(str, source[first : first + len(batch)])), np.arange(len(batch))
        if (reading := self._readings.get(source)) and position not in (header.id, *header.more_ids):
            types = header.request.timed.setdefault(name_key(header.names[position]), set())
            types.add(str(batch.column(source).type))
            if not header.request.times_as_released:
                return _code_times(header, batch.column(source), position, reading)
        return _code(header, batch.column(source), position)


def _pandas_index(schema: Any) -> list[str | tuple[str, range]]:
    """Each level: its column, or for evenly spaced numbers, which pandas does not store, a name and a range."""
    try:
        return [
            level
            if isinstance(level, str)
            else (str(level["name"] or "__index_level_0__"), range(level["start"], level["stop"], level["step"]))
            for level in schema.pandas_metadata["index_columns"]
        ]
    except (LookupError, TypeError, ValueError, RecursionError):
        return []  # pandas did not write this


def _read(request: Request, parts: list[_Part]) -> Cells:
    abouts = [part.metadata for part in parts]
    if sum(about.num_rows for about in abouts) > MAX_ROWS * request.shares:
        raise past_limit(request.path, None, MAX_ROWS * request.shares, "rows", "Export fewer rows.")
    groups = (about.row_group(group) for about in abouts for group in range(about.num_row_groups))
    if sum(group.total_byte_size for group in groups) > MAX_FILE_BYTES * request.shares:
        raise too_large(request.path)
    header = Header(request, None, _names(request, [part for part in parts if part.metadata.num_rows] or parts))
    cells = Cells(header, {"format": "parquet"})
    line = 1
    for part in parts:
        first = 0
        with _reading(part.path):
            for batch in part.batches():
                ids = []
                if header.id is not None:
                    texts, codes = part.code(header, header.id, batch, first)
                    ids = [texts[code] for code in codes.tolist()]
                columns = (part.code(header, position, batch, first) for position in header.coded)
                cells.add(np.arange(line, line + len(batch)), ids, columns)
                line, first = line + len(batch), first + len(batch)
    return cells


def _names(request: Request, parts: list[_Part]) -> list[str]:
    """The columns of all parts, in the order in which they first come."""
    names = [name for name, _ in parts[0].columns]
    for part in parts[1:]:
        known = set(map(name_key, names))
        names += [name for name, _ in part.columns if name_key(name) not in known]
    if not extent(names):
        raise no_header(request)
    for name in names:
        if lacking := next((part for part in parts if name_key(name) not in part.sources), None):
            message = f"no column is named {quoted(name)}, which other parts have. It is read as empty."
            request.warnings.append(located(lacking.path, None, message))
    if request.id_column and not request.names_id(names) and parts[0].unnamed_index:
        message = (
            f"the ID column is not among {listed(names)}. Correct `data.id`. "
            f"If the IDs are pandas's index, which has no name here, set it to {parts[0].unnamed_index}."
        )
        raise Fault(request.path, None, message, "lacks its ID column")
    return names


def _code(header: Header, column: Any, position: int) -> Coded:
    import pyarrow

    if pyarrow.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    kind = column.type
    try:
        if pyarrow.types.is_timestamp(kind) and not (position == header.id and _knows_zone(column)):
            column = column.cast(pyarrow.timestamp(kind.unit))  # it is stored as UTC, so its zone is not needed
        if position != header.id:
            column = _within_calendar(header, column, position)
        if kind == getattr(pyarrow, "uuid", lambda: None)():
            column = pyarrow.array([None if cell is None else str(cell) for cell in column.to_pylist()])
        coded = column.cast(pyarrow.large_string()).fill_null("").dictionary_encode()
    except pyarrow.ArrowException:
        raise _not_read(header, position) from None
    texts = coded.dictionary.to_pylist()
    if pyarrow.types.is_floating(kind):
        texts = ["" if text in ("", "nan") else typed_number(number_text(float(text))) for text in texts]
    elif pyarrow.types.is_decimal(kind):
        texts = list(map(typed_number, texts))
    return texts, coded.indices.to_numpy()


def _code_times(header: Header, column: Any, position: int, reading: Reading) -> Coded:
    coded = as_stored(column).dictionary_encode(null_encoding="encode")
    try:
        texts = ["" if cell is None else reading(cell) for cell in coded.dictionary.to_pylist()]
    except (ValueError, OverflowError):
        raise _not_read(header, position) from None
    return texts, coded.indices.to_numpy()


def _not_read(header: Header, position: int) -> Fault:
    message = f"{quoted(header.names[position])} holds neither text, numbers nor dates. List it in `data.ignore`."
    return Fault(header.request.path, None, message, "has a column of a type that is not read")


def _knows_zone(column: Any) -> bool:
    import pyarrow

    try:
        pyarrow.array([0], column.type).cast(pyarrow.string())
    except pyarrow.ArrowException:
        return False
    return True


def _within_calendar(header: Header, column: Any, position: int) -> Any:
    """Databases write "never" as infinity, and a zone can push the last day of 9999 into the next year."""
    import pyarrow

    kind = column.type
    if pyarrow.types.is_date32(kind):
        stored, first, last = pyarrow.int32(), _FIRST_DAY, _LAST_DAY
    elif pyarrow.types.is_timestamp(kind) and (second := _TICKS_IN_SECOND.get(kind.unit)):
        stored, first, last = pyarrow.int64(), _FIRST_DAY * 86_400 * second, (_LAST_DAY + 1) * 86_400 * second - 1
    else:
        return column
    ticks = column.cast(stored).fill_null(0).to_numpy()
    if ((first <= ticks) & (ticks <= last)).all():
        return column
    name, request = quoted(header.names[position]), header.request
    message = f"{name} has dates outside the years 1 to 9999. They are read as the nearest moment within them."
    if located(request.path, None, message) not in request.warnings:
        request.warn(None, message)
    gaps = column.is_null().to_numpy(zero_copy_only=False)
    return pyarrow.array(ticks.clip(first, last), stored, mask=gaps).cast(kind)
