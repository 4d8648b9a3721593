"""A party's own second names for its models, one file an alias. No other member knows them."""

from pathlib import Path

import msgspec

from partyd.base import files
from partyd.base.errors import OpenError
from partyd.terms.session import check_name
from partyd.terms.values import NAME_RULE


class Target(msgspec.Struct, frozen=True):
    model: str
    id: str  # so that a later model of that name is not taken for it


class Alias(msgspec.Struct, kw_only=True):
    version: int = 1
    target: Target
    earlier: list[Target] = []  # to roll back to, from the end


def check_alias(name: str) -> str:
    try:
        return check_name(name)
    except OpenError:
        raise OpenError(f"{name[:80]!r} cannot be an alias. Use {NAME_RULE}.") from None


class AliasStore:
    def __init__(self, state: Path) -> None:
        self._folder = state / "aliases"

    def path(self, name: str) -> Path:
        return self._folder / f"{check_name(name)}.json"

    def __contains__(self, name: str) -> bool:
        return files.stamp(self.path(name)) is not None

    def names(self) -> list[str]:
        return sorted(path.stem for path in self._folder.glob("[!.]*.json"))

    def find(self, name: str) -> Alias | None:
        return files.load(self.path(name), Alias) if name in self else None

    def put(self, name: str, alias: Alias) -> None:
        files.store(self.path(name), alias)

    def remove(self, name: str) -> None:
        try:
            self.path(name).unlink()
            files.sync_folder(self._folder)
        except OSError as error:
            raise files.write_failure(self.path(name), error) from None
