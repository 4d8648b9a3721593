"""The sessions that a daemon knows of, one file each."""

from pathlib import Path
from typing import Any, TypeVar

import msgspec
from google.protobuf.json_format import MessageToDict, ParseDict, ParseError

from partyd.base import files
from partyd.base.errors import GridError, OpenError
from partyd.base.journal import Journal
from partyd.base.text import printable
from partyd.terms.learners import LEARNERS, learner_of
from partyd.terms.session import check_name
from partyd.wire.pb.session_pb2 import SessionInfo, Terms

T = TypeVar("T", bound=msgspec.Struct)

DAMAGED = "damaged"  # the state under which a record that cannot be read is listed

_BUILT_JOURNAL_VERSION = 3


class _Record(msgspec.Struct, kw_only=True):
    version: int = files.FORMAT_VERSION
    terms: dict[str, Any]
    state: str
    detail: str


def terms_as_dict(terms: Terms) -> dict[str, Any]:
    return MessageToDict(terms, preserving_proto_field_name=True, always_print_fields_with_no_presence=True)


class SessionStore:
    def __init__(self, state: Path) -> None:
        self._folder = state / "sessions"

    def _path(self, name: str, suffix: str = "json") -> Path:
        return self._folder / f"{check_name(name)}.{suffix}"

    def find(self, name: str) -> SessionInfo | None:
        if not self._path(name).exists():
            return None
        record = files.load(self._path(name), _Record)
        try:
            terms = ParseDict(record.terms, Terms(), ignore_unknown_fields=True)
        except ParseError as error:
            raise files.damaged(self._path(name), error) from None
        if terms.name != name:
            raise files.damaged(self._path(name), "it is another session's record")
        return SessionInfo(terms=terms, state=record.state, detail=record.detail)

    def get(self, name: str) -> SessionInfo:
        if session := self.find(name):
            return session
        raise OpenError(f"There is no session named {name!r}. The `sessions` command lists them.")

    def names(self) -> list[str]:
        return [path.stem for path in sorted(self._folder.glob("[!.]*.json"))]

    def listed(self, name: str) -> SessionInfo | None:
        """As `find`, for work on many sessions, which one record must not stop."""
        try:
            return self.find(name)
        except GridError as error:
            return SessionInfo(terms=Terms(name=printable(name)), state=DAMAGED, detail=printable(str(error)))

    def all(self) -> list[SessionInfo]:
        return [session for name in self.names() if (session := self.listed(name))]

    def put(self, terms: Terms, state: str, detail: str = "") -> None:
        files.store(self._path(terms.name), _Record(terms=terms_as_dict(terms), state=state, detail=detail))

    def journal(self, name: str, entry: type[T]) -> Journal[T]:
        session = self.find(name)
        rules = LEARNERS.get(learner_of(session.terms)) if session else None  # a refused session may name any learner
        version = rules.journal_version if rules else files.FORMAT_VERSION
        if session and session.terms.wire_version >= 3:  # its terms are for building a model
            version = _BUILT_JOURNAL_VERSION
        return Journal(self._path(name, "rounds"), entry, version)

    def has_journal(self, name: str) -> bool:
        return self._path(name, "rounds").exists()

    def consent_path(self, name: str) -> Path:
        """Where a party keeps what its `join` covers. It goes with the journal."""
        return self._path(name, "consent")

    def drop_journal(self, name: str) -> None:
        self._path(name, "rounds").unlink(missing_ok=True)
        self.consent_path(name).unlink(missing_ok=True)

    def delete(self, name: str) -> None:
        self.drop_journal(name)
        self._path(name).unlink(missing_ok=True)
