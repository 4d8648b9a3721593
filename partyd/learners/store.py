"""The models that a party has stored, one file a model."""

from collections.abc import Iterable
from pathlib import Path

import msgspec

from partyd.base import files
from partyd.base.errors import GridError, OpenError, StorageError
from partyd.learners.aliases import AliasStore, Target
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
    if model.model != path.stem:
        raise StorageError(
            f"{path} holds the model {model.model}. Restore it from a backup. For a second name, use `partyd alias`.",
            public=f"its file of the model {path.stem} holds another model",
        )
    if model.layer and keys.export_keys is not msgspec.UNSET and keys.rows_digest is msgspec.UNSET:
        model.rows_digest = ""
    return model


class ModelStore:
    def __init__(self, state: Path) -> None:
        self._state = state
        self._folder = state / "models"
        self.aliases = AliasStore(state)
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
            f"Train it, or use one of: {', '.join(self.names() + self.aliases.names()) or '(none)'}.",
            public=f"it has no model named {name!r}",
        )

    def load(self, name: str) -> Model:
        stamp = self._stamp(name)
        if name not in self._loaded or self._loaded[name][0] != stamp:
            self._loaded[name] = stamp, _read(self._path(name))
        return self._loaded[name][1]

    def holds(self, target: Target) -> bool:
        return target.model in self and self.load(target.model).id == target.id

    def resolve(self, name: str) -> str:
        """The name of the model that this party's own people mean. Another party's query never goes through this."""
        if (alias := self.aliases.find(name)) is None:
            return name
        # A release without aliases, or a restored backup, can bring either about.
        if name in self:
            raise OpenError(f"{name} names both a model and an alias. Run `partyd alias {name} --remove`.")
        if not self.holds(alias.target):
            raise OpenError(
                f"{name} stands for a model {alias.target.model} that has since been deleted or trained again. "
                f"Run `partyd alias {name} MODEL`."
            )
        return alias.target.model

    def meant(self, name: str) -> Model:
        """The model of this name or alias."""
        return self.load(self.resolve(name))

    def each_meant(self, names: Iterable[str]) -> list[Model]:
        """In order, and each once."""
        return [self.load(name) for name in dict.fromkeys(map(self.resolve, names))]

    def check_may_delete(self, name: str) -> None:
        if name in self.aliases and name not in self:
            raise OpenError(f"{name} is an alias. Give the model's own name, or run `partyd alias {name} --remove`.")
        for other in self.aliases.names():
            if (alias := self.aliases.find(other)) and alias.target.model == name:
                raise OpenError(
                    f"{name} is in service as {other}. First promote another model with `partyd alias {other} MODEL`, "
                    f"or run `partyd alias {other} --remove`."
                )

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
        self.check_may_delete(name)
        self._stamp(name)
        self._loaded.pop(name, None)
        try:
            self._path(name).unlink()
            rows_path(self._state, name).unlink(missing_ok=True)
            adopted_path(self._state, name).unlink(missing_ok=True)
        except OSError as error:
            raise files.write_failure(self._path(name), error) from None
