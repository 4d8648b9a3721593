"""The models that a party has stored, one file a model."""

from pathlib import Path

import msgspec

from partyd.base import files
from partyd.base.errors import GridError, StorageError
from partyd.learners.registry import KINDS, UNNAMED
from partyd.model.meaning import adopted_path
from partyd.model.model import Model
from partyd.model.trained_rows import TrainedRows, rows_path
from partyd.terms.session import check_name

_NEWEST_FORMAT = max(kind.model.format_version for kind in KINDS.values())


class _Keys(msgspec.Struct):
    """Release 0.2 stored the first of these and not the second, and kept a list of trained rows at every party."""

    export_keys: object = msgspec.UNSET
    rows_digest: object = msgspec.UNSET


def _read(path: Path) -> Model:
    content = files.read(path)
    learner = files.decode(path, content, Model, _NEWEST_FORMAT).options.get("learner", UNNAMED)
    if str(learner) not in KINDS:
        raise StorageError(f"{path} is a model of a learner that this release lacks. Upgrade gridid3.")
    kind = KINDS[str(learner)].model
    model, keys = files.decode(path, content, kind, kind.format_version), msgspec.json.decode(content, type=_Keys)
    if model.layer and keys.export_keys is not msgspec.UNSET and keys.rows_digest is msgspec.UNSET:
        model.rows_digest = ""
    return model


class ModelStore:
    def __init__(self, state: Path) -> None:
        self._state = state
        self._folder = state / "models"
        self._loaded: dict[str, tuple[files.Stamp, Model]] = {}
        self._matched: dict[str, tuple[files.Stamp, files.Stamp]] = {}  # of a model and a list that belong together

    def _path(self, name: str) -> Path:
        return self._folder / f"{check_name(name)}.json"

    def __contains__(self, name: str) -> bool:
        return self._path(name).exists()

    def names(self) -> list[str]:
        return sorted(path.stem for path in self._folder.glob("[!.]*.json"))

    def _stamp(self, name: str) -> files.Stamp:
        if stamp := files.stamp(self._path(name)):
            return stamp
        raise GridError(
            f"There is no model named {name!r} in {self._folder}. "
            f"Train it, or use one of: {', '.join(self.names()) or '(none)'}.",
            public=f"it has no model named {name!r}",
        )

    def load(self, name: str) -> Model:
        stamp = self._stamp(name)
        if name not in self._loaded or self._loaded[name][0] != stamp:
            self._loaded[name] = stamp, _read(self._path(name))
        return self._loaded[name][1]

    def load_own(self, name: str, party: str) -> Model:
        """To answer from. An older copy shows against the list of trained rows, even if no other party takes part."""
        model = self.load(name)
        if model.party != party:
            raise StorageError(
                f"{self._path(name)} is {model.party}'s part of the model. Restore that of {party} from a backup.",
                public=f"its file of the model {name} is another member's",
            )
        rows = files.stamp(rows_path(self._state, model.model))
        if rows and self._matched.get(name) != (stamps := (self._loaded[name][0], rows)):
            TrainedRows.load(self._state, model)
            self._matched[name] = stamps
        return model

    def save(self, model: Model) -> None:
        files.store_encoded(self._path(model.model), model.stored())

    def delete(self, name: str) -> None:
        self._stamp(name)
        self._loaded.pop(name, None)
        try:
            self._path(name).unlink()
            rows_path(self._state, name).unlink(missing_ok=True)
            adopted_path(self._state, name).unlink(missing_ok=True)
        except OSError as error:
            raise files.write_failure(self._path(name), error) from None
