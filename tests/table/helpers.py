"""Writing small files, and reading tables back as plain lists."""

import io
from pathlib import Path

import openpyxl
import pyarrow
import pyarrow.parquet
import pytest

from partyd.base.errors import DataError
from partyd.table import Column, ReadSettings, Table, read_table


def save(folder: Path, content: str | bytes) -> Path:
    path = folder / "data.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def read(folder: Path, content: str | bytes, label: str | None = None, **settings) -> Table:
    return read_table(save(folder, content), ReadSettings(**settings), "id", label)


def refusal(folder: Path, content: str | bytes, label: str | None = None, **settings) -> DataError:
    with pytest.raises(DataError) as caught:
        read(folder, content, label, **settings)
    return caught.value


def column(*cells: str, **settings) -> Column:
    return Column.of("x", cells, ReadSettings(**settings))


def cells(column: Column) -> list[str]:
    return [column.texts[code] for code in column.codes]


def rows(table: Table) -> list[list[str]]:
    """The header and the rows, with the ID first and the label last."""
    body = zip(table.ids, *map(cells, table.columns), strict=True)
    return [["id", *(column.name for column in table.columns)], *map(list, body)]


def workbook(**sheets: list[list]) -> bytes:
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, content in sheets.items():
        sheet = book.create_sheet(name)
        for row in content:
            sheet.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def parquet(columns: dict) -> bytes:
    pyarrow.parquet.write_table(pyarrow.table(columns), stream := io.BytesIO())
    return stream.getvalue()
