"""What `doctor` finds in a state folder: files that are damaged, and a disk that is full."""

import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import msgspec

from partyd.admin.finding import Finding
from partyd.base import files
from partyd.base.errors import GridError
from partyd.base.journal import Journal
from partyd.base.text import size_text
from partyd.learners.store import ModelStore
from partyd.model.trained_rows import TrainedRows
from partyd.service.audit.folder import AuditFolder
from partyd.service.audit.verify import verify
from partyd.terms.store import SessionStore

_TRIAL_BYTES = 64 << 10
_LITTLE_ROOM = 64 << 20


class _Anything(msgspec.Struct):
    """An object of which only the checksum is read."""


def examine_state(state: Path, *, needs_lists: bool) -> Iterator[Finding]:
    """`needs_lists` if this party withholds training rows."""
    if not os.path.isdir(state):
        return
    yield from _room(state)
    faults: dict[str, None] = {}  # in order, and each once
    for check in _checks(state, needs_lists):
        try:
            check()
        except GridError as error:
            faults[str(error)] = None
    yield from (Finding("stored", "problem", fault) for fault in faults)
    if not faults:
        yield Finding("stored", "ok", "No stored file is damaged.")


def _checks(state: Path, needs_lists: bool) -> Iterator[Callable[[], object]]:
    for folder, _, names in sorted(os.walk(state)):
        yield from (partial(_check_file, Path(folder, name)) for name in sorted(names) if not name.startswith("."))
    yield from (partial(_check_model, state, name, needs_lists) for name in ModelStore(state).names())
    yield from (partial(ModelStore(state).resolve, name) for name in ModelStore(state).aliases.names())
    sessions = SessionStore(state)
    yield from (partial(sessions.find, name) for name in sessions.names())
    yield partial(_check_audit, state)


def _check_file(path: Path) -> None:
    if path.suffix == ".rounds":
        Journal(path, _Anything).read_any()
    elif path.suffix in (".json", ".consent", ".key"):
        if (content := _content(path)) is not None and b"-----BEGIN " not in content[:64]:  # a TLS key is not ours
            files.decode(path, content, _Anything, None)
    elif path.suffix == ".jsonl" and not path.name.startswith("audit"):
        for line in filter(None, (_content(path) or b"").split(b"\n")):
            files.decode(path, line, _Anything, None)


def _content(path: Path) -> bytes | None:
    """None if the daemon has removed it meanwhile."""
    try:
        return path.read_bytes()
    except FileNotFoundError:
        return None
    except OSError as error:
        raise files.read_failure(path, error) from None


def _check_model(state: Path, name: str, needs_list: bool) -> None:
    model = ModelStore(state).load(name)
    if needs_list:
        TrainedRows.load(state, model)


def _check_audit(state: Path) -> None:
    if faults := verify(state).faults:
        folder = AuditFolder(state)
        raise GridError(
            f"The audit log ({folder.current}, with {folder.note.name}) is damaged, or a part was moved away. "
            f"{faults[0]} `partyd audit --verify` tells more."
        )


def _room(state: Path) -> Iterator[Finding]:
    """By writing, since a quota or a lack of inodes does not show in the free space."""
    if not os.access(state, os.W_OK | os.X_OK):  # the check of permissions says so
        return
    try:
        with tempfile.TemporaryFile(dir=state, buffering=0) as file:
            # At the log's length, which is where a limit on a file's size is met first. The gap takes no room.
            audit = files.stamp(AuditFolder(state).current)
            file.seek(audit[1] if audit and sys.platform != "win32" else 0)
            for _ in range(_TRIAL_BYTES >> 12):
                file.write(os.urandom(1 << 12))
            os.fsync(file.fileno())
    except OSError as error:
        cause = f"Cannot write in {state}: {error.strerror}."
        yield Finding("disk", "problem", f"{cause} While the disk is full, requests are refused. Free some space.")
        return
    if (free := shutil.disk_usage(state).free) < _LITTLE_ROOM:
        yield Finding(
            "disk", "warning", f"The disk of {state} is nearly full: {size_text(free)} left. Free some space."
        )
