"""Reading a Parquet file. Row numbers stand in for line numbers."""

from typing import IO, Any

import numpy as np

from partyd.table.cells.numbers import number_text, typed_number
from partyd.table.faults import Fault, past_limit, quoted
from partyd.table.limits import MAX_FILE_BYTES, MAX_ROWS
from partyd.table.sources.files import too_large
from partyd.table.sources.gathering import Cells, Coded
from partyd.table.sources.header import Header, Request, extent, no_header

BATCH_ROWS = 1 << 15
_PANDAS_INDEX = "__index_level_0__"


def read_parquet(request: Request, content: bytes | IO[bytes]) -> Cells:
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        message = "reading Parquet needs an extra. Run `pip install 'gridid3[parquet]'`, or save the file as CSV."
        raise Fault(request.path, None, message, "is in a format that is not read") from None
    try:
        source = pyarrow.BufferReader(content) if isinstance(content, bytes) else content
        return _read(request, pyarrow.parquet.ParquetFile(source, buffer_size=1 << 16, pre_buffer=False))
    except (pyarrow.ArrowException, OSError, ValueError):
        message = "the Parquet data is damaged or cut short. Export the file again."
        raise Fault(request.path, None, message, "is damaged") from None


def _read(request: Request, file: Any) -> Cells:
    about = file.metadata
    if about.num_rows > MAX_ROWS * request.shares:
        raise past_limit(request.path, None, MAX_ROWS * request.shares, "rows", "Export fewer rows.")
    size = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
    if size > MAX_FILE_BYTES * request.shares:
        raise too_large(request.path)
    names = [name if name != _PANDAS_INDEX else "" for name in file.schema_arrow.names]
    if not extent(names):
        raise no_header(request)
    header = Header(request, None, names)
    cells = Cells(header, {"format": "parquet"})
    line = 1
    for batch in file.iter_batches(batch_size=BATCH_ROWS, use_threads=False):
        ids = []
        if header.id is not None:
            texts, codes = _code(header, batch, header.id)
            ids = [texts[code] for code in codes.tolist()]
        cells.add(np.arange(line, line + len(batch)), ids, (_code(header, batch, at) for at in header.coded))
        line += len(batch)
    return cells


def _code(header: Header, batch: Any, position: int) -> Coded:
    import pyarrow

    column = batch.column(position)
    if pyarrow.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    kind = column.type
    try:
        if kind == getattr(pyarrow, "uuid", lambda: None)():
            column = pyarrow.array([None if cell is None else str(cell) for cell in column.to_pylist()])
        coded = column.cast(pyarrow.large_string()).fill_null("").dictionary_encode()
    except pyarrow.ArrowException:
        message = f"{quoted(header.names[position])} holds neither text, numbers nor dates. List it in `data.ignore`."
        raise Fault(header.request.path, None, message, "has a column of a type that is not read") from None
    texts = coded.dictionary.to_pylist()
    if pyarrow.types.is_floating(kind):
        texts = ["" if text in ("", "nan") else typed_number(number_text(float(text))) for text in texts]
    elif pyarrow.types.is_decimal(kind):
        texts = list(map(typed_number, texts))
    return texts, coded.indices.to_numpy()
