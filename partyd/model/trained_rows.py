"""Which of this party's IDs a model was trained on: those that its whole layer held.

Every party of the layer learnt this set in aligning, so withholding exactly these IDs tells an asker nothing new.
The list is kept apart from the model, which may be shown or exported, and it never leaves the party.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Self

import msgspec
import numpy as np

from partyd.base import files
from partyd.base.errors import StorageError
from partyd.crypto.arrays import Array, Words
from partyd.crypto.oprf.hashes import hash_each
from partyd.crypto.prg import digest
from partyd.model.model import Model
from partyd.terms.session import check_name

_SLICE_IDS = 1 << 12


def _digests(ids: Sequence[str]) -> Words:
    digests = np.empty(len(ids), "<u8")
    for start in range(0, len(ids), _SLICE_IDS):
        digests[start : start + _SLICE_IDS] = hash_each(map(str.encode, ids[start : start + _SLICE_IDS]))[:, 0]
    return digests


def rows_path(state: Path, model: str) -> Path:
    return state / "trained-rows" / f"{check_name(model)}.json"


class TrainedRows(msgspec.Struct, kw_only=True):
    version: int = files.FORMAT_VERSION
    id: str  # the model's
    attempt: str = ""  # the model's
    digests: bytes  # of the IDs, as sorted little-endian 64-bit words. They save space, and hide no guessable ID

    @classmethod
    def of(cls, model_id: str, ids: Sequence[str]) -> Self:
        return cls(id=model_id, digests=np.sort(_digests(ids)).tobytes())

    @classmethod
    def load(cls, state: Path, model: Model) -> Self | None:
        """None if the model never had a list, as when this party ran the first release in training."""
        if files.stamp(path := rows_path(state, model.model)) is None:
            if model.rows_digest is None:
                return None
            raise StorageError(
                f"The model {model.model} has lost its list of trained rows, {path}, and so cannot withhold them. "
                "Restore it from a backup, or train again.",
                public=f"it has lost a file of the model {model.model}",
            )
        rows = files.load(path, cls)
        if len(rows.digests) % 8:
            raise files.damaged(path, ValueError("a digest is cut short"))
        if model.rows_digest is None:
            return rows if rows.id == model.id else None
        if (rows.id, rows.attempt) != (model.id, model.attempt) or model.rows_digest not in ("", rows.digest()):
            raise StorageError(
                f"The model {model.model} and the list of trained rows {path} do not belong together: one is an "
                "older copy, or another party's. Restore both from the same backup, or train again.",
                public=f"its files of the model {model.model} do not belong together",
            )
        return rows

    def digest(self) -> str:
        return digest(self.digests).hex()

    def save_for(self, state: Path, model: Model) -> None:
        """Before the model is stored, which then knows its list."""
        self.attempt, model.rows_digest = model.attempt, self.digest()
        self.save(state, model.model)

    def save(self, state: Path, model: str) -> None:
        files.store(rows_path(state, model), self)

    def among(self, ids: Sequence[str]) -> Array:
        """For each ID, whether the model was trained on it."""
        known, asked = np.frombuffer(self.digests, "<u8"), _digests(ids)
        found: Array = np.searchsorted(known, asked, "left") < np.searchsorted(known, asked, "right")
        return found
