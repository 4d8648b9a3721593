"""A file's bytes, unpacked and within the limit on size."""

import io
import os
import zlib
from pathlib import Path

from partyd.table.faults import Fault, past_limit
from partyd.table.limits import MAX_FILE_BYTES

_STEP = 1 << 20


def too_large(path: Path) -> Fault:
    return past_limit(path, None, MAX_FILE_BYTES, "bytes in a file", "Export fewer rows or columns.")


def unreadable(path: Path, error: OSError) -> Fault:
    return Fault(path, None, f"cannot be read: {error.strerror}. Check the path.", "cannot be read")


def damaged_gzip(path: Path) -> Fault:
    return Fault(path, None, "the gzip data is damaged or cut short. Copy the file again.", "is damaged")


def is_parquet(path: Path) -> bool:
    """Whether this is a Parquet file that can be read where it lies."""
    try:
        with path.open("rb") as file:
            return file.seekable() and file.peek().startswith(b"PAR1") and b"\0" in file.peek()
    except OSError as error:
        raise unreadable(path, error) from None


def load(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            if size > MAX_FILE_BYTES:
                raise too_large(path)
            return unpack(path, file.read() if size else drain(path, file))
    except OSError as error:
        raise unreadable(path, error) from None


def drain(path: Path, stream: io.BufferedIOBase) -> bytes:
    """Read a stream whose length is not known beforehand."""
    content = io.BytesIO()
    while piece := stream.read(_STEP):
        content.write(piece)
        if content.tell() > MAX_FILE_BYTES:
            raise too_large(path)
    return content.getvalue()


def unpack(path: Path, content: bytes) -> bytes:
    if not content.startswith(b"\x1f\x8b"):
        return content
    import gzip

    try:
        # Deflate shrinks by at most 1,032 to 1. What could be too large is measured before any of it is kept.
        if len(content) * 1032 > MAX_FILE_BYTES:
            with gzip.GzipFile(fileobj=io.BytesIO(content)) as stream:
                while stream.read(_STEP):
                    if stream.tell() > MAX_FILE_BYTES:
                        raise too_large(path)
        with gzip.GzipFile(fileobj=io.BytesIO(content)) as stream:
            return drain(path, stream)
    except (OSError, EOFError, zlib.error):
        raise damaged_gzip(path) from None
