"""The models that a party has stored, one file a model."""

from pathlib import Path

from partyd.base import files
from partyd.base.errors import GridError, StorageError
from partyd.learners.registry import KINDS, UNNAMED
from partyd.model.model import Model
from partyd.model.trained_rows import rows_path
from partyd.terms.session import check_name

_NEWEST_FORMAT = max(kind.model.format_version for kind in KINDS.values())


def _read(path: Path) -> Model:
    content = files.read(path)
    learner = files.decode(path, content, Model, _NEWEST_FORMAT).options.get("learner", UNNAMED)
    if str(learner) not in KINDS:
        raise StorageError(f"{path} is a model of a learner that this release lacks. Upgrade gridid3.")
    model = KINDS[str(learner)].model
    return files.decode(path, content, model, model.format_version)


class ModelStore:
    def __init__(self, state: Path) -> None:
        self._state = state
        self._folder = state / "models"
        self._loaded: dict[str, tuple[files.Stamp, Model]] = {}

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

    def save(self, model: Model) -> None:
        files.store_encoded(self._path(model.model), model.stored())

    def delete(self, name: str) -> None:
        self._stamp(name)
        self._loaded.pop(name, None)
        try:
            self._path(name).unlink()
            rows_path(self._state, name).unlink(missing_ok=True)
        except OSError as error:
            raise files.write_failure(self._path(name), error) from None
