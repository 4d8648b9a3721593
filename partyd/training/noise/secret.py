"""The secret that keys a party's draws, and the record of those that it has used.

Separate draws of one label add up. So the record is a second file, by which a lost secret is noticed.
"""

from collections.abc import Callable
from pathlib import Path

import msgspec

from partyd.base import files
from partyd.base.errors import StorageError
from partyd.crypto.prg import derive, fresh_key
from partyd.table import Column
from partyd.training.noise.draws import Noise

SECRET, RECORD = "label-noise.key", "label-noise.json"


class _Secret(msgspec.Struct, kw_only=True):
    version: int = files.FORMAT_VERSION
    secret: bytes


class _Record(msgspec.Struct, kw_only=True):
    version: int = files.FORMAT_VERSION
    secret_mark: str
    draws: dict[str, float] = {}  # the ε of each, by its mark


def stored_noise(state: Path, epsilon: float | None, label: Column | None, tell: Callable[[str], None]) -> Noise | None:
    """The draws for these labels. The operator is told of any that was not used before."""
    if label is None:
        return None
    record = files.load(state / RECORD, _Record) if epsilon and files.stamp(state / RECORD) else None
    if epsilon is None:
        if files.stamp(state / RECORD):
            tell("`data.label_epsilon` is not set, as it was in an earlier session. This one uses the true labels")
        return None
    secret = _own_secret(state, record, tell)
    record, noise = record or _Record(secret_mark=_mark(secret)), Noise.of(epsilon, secret, label)
    if noise.mark not in record.draws:
        record.draws[noise.mark] = epsilon
        files.store(state / RECORD, record)
        if len(record.draws) > 1:
            tell(
                "the label noise is drawn anew, since `data.label_epsilon` or the table's classes have changed. "
                f"The {len(record.draws)} draws so far add up to ε = {sum(record.draws.values()):g}"
            )
    return noise


def _own_secret(state: Path, record: _Record | None, tell: Callable[[str], None]) -> bytes:
    path = state / SECRET
    if record is None and not files.stamp(path):
        files.store(path, _Secret(secret=fresh_key()))
        tell(f"made the secret of the label noise. Back up {path}: draws under another secret add to the ε spent")
    secret = files.load(path, _Secret).secret if files.stamp(path) else None
    if secret is None or (record and record.secret_mark != _mark(secret)):
        raise StorageError(
            f"{path} is missing, or is not the secret that drew this party's label noise. Restore it from a backup. "
            f"To draw anew, which spends `data.label_epsilon` once more, remove {state / RECORD}.",
            public="it has lost the secret of its label noise",
        )
    return secret


def _mark(secret: bytes) -> str:
    return derive(secret, "mark").hex()
