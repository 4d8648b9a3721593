"""The parts of a table that Spark, Hive, Dask or pandas stored as a folder of Parquet files."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from urllib.parse import unquote

from partyd.base.files import parts
from partyd.table.cells.numbers import typed_number
from partyd.table.faults import Fault, past_limit
from partyd.table.limits import MAX_FILE_BYTES
from partyd.table.sources.files import is_parquet, load, too_large, unreadable
from partyd.table.sources.header import Request

MAX_PARTS = 20_000

_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"
_LOGS = {"_delta_log": "Delta Lake", ".hoodie": "Hudi"}
_NOT_READ = "is in a format that is not read"


def load_parts(request: Request) -> Iterator[tuple[Path, bytes | None, dict[str, str]]]:
    """Each part's path and content, and the cells that folders such as `year=2024` give all its rows.

    A party that keeps only its share leaves the content on disk.
    """
    folder = request.path
    size, found = 0, False
    for path in _paths(request):
        content = None if request.settings.share and is_parquet(path) else load(path)
        if content == b"":
            continue  # a marker, or what a task without rows left
        if content and not content.startswith(b"PAR1"):
            message = (
                "this is not Parquet, and a folder is read only as Parquet parts. Name one file, or move this out."
            )
            raise Fault(path, None, message, _NOT_READ)
        if (size := size + len(content or b"")) > MAX_FILE_BYTES:
            raise too_large(folder)
        pairs = (name.split("=", 1) for name in path.relative_to(folder).parent.parts if "=" in name)
        found = True
        yield path, content, {unquote(name): _cell(text) for name, text in pairs}
    if not found:
        raise Fault(folder, None, "this is a folder with no Parquet files. Name the table's file.", "cannot be read")


def _cell(text: str) -> str:
    return "" if text == _NO_VALUE else typed_number(unquote(text))


def _paths(request: Request) -> list[Path]:
    folder = request.path
    try:
        for log, system in _LOGS.items():
            if (folder / log).exists():
                message = f"this is a {system} table, whose files also hold deleted rows. Export it as plain Parquet."
                raise Fault(folder, None, message, _NOT_READ)
        if (folder / "_temporary").exists():
            request.warn(None, "`_temporary` shows that its writer has not finished, so rows may be lacking.")
        paths = list(islice(parts(folder), MAX_PARTS + 1))
    except OSError as error:
        raise unreadable(folder, error) from None
    if len(paths) > MAX_PARTS:
        raise past_limit(folder, None, MAX_PARTS, "files in a folder", "Export the table in fewer parts.")
    return paths
