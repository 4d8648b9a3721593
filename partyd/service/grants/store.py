"""A party's grants, one file each."""

from pathlib import Path
from typing import Any

import msgspec
from google.protobuf.json_format import MessageToDict, ParseDict

from partyd.base import files
from partyd.crypto.prg import digest
from partyd.terms.session import check_name
from partyd.wire.pb.operator_pb2 import Scope
from partyd.wire.pb.session_pb2 import Terms


class Use(msgspec.Struct):
    session: str
    id: str
    lapsed: str = ""  # why the join was taken back, where the grant itself goes on


class Grant(msgspec.Struct, kw_only=True):
    id: int  # random, and not 0. The others key the marks of their IDs with it
    granted: dict[str, Any]  # the scope
    seen: float  # the latest time at which it was looked at
    uses: list[Use] = []
    attempts: int = 0
    marks: dict[str, int] = {}  # of the others' sets of IDs, by member and table
    ended: str = ""  # why

    @property
    def scope(self) -> Scope:
        return ParseDict(self.granted, Scope())

    def use_for(self, terms: Terms) -> Use | None:
        return next((use for use in self.uses if (use.session, use.id) == (terms.name, terms.id)), None)


class _File(msgspec.Struct, kw_only=True):
    version: int = files.FORMAT_VERSION
    grant: Grant
    check: str  # so that damage which leaves valid JSON, such as another digit, is found too


def scope_as_dict(scope: Scope) -> dict[str, Any]:
    return MessageToDict(scope, preserving_proto_field_name=True, always_print_fields_with_no_presence=True)


def _check_of(prefix: str, grant: Grant) -> str:
    return digest(msgspec.json.encode([prefix, grant])).hex()


class GrantStore:
    def __init__(self, state: Path) -> None:
        self._folder = state / "grants"

    def _path(self, prefix: str) -> Path:
        return self._folder / f"{check_name(prefix)}.json"

    def prefixes(self) -> list[str]:
        return sorted(path.stem for path in self._folder.glob("[!.]*.json"))

    def load(self, prefix: str) -> Grant:
        file = files.load(self._path(prefix), _File)
        if file.check != _check_of(prefix, file.grant):
            raise files.damaged(self._path(prefix), ValueError("its checksum is wrong"))
        return file.grant

    def save(self, grant: Grant) -> None:
        prefix = grant.scope.prefix
        files.store(self._path(prefix), _File(grant=grant, check=_check_of(prefix, grant)))

    def remove(self, prefix: str) -> None:
        try:
            self._path(prefix).unlink()
        except OSError as error:
            raise files.write_failure(self._path(prefix), error) from None
