"""What one `join` allows: one training, on the table as it then was.

The coordinator says where an attempt starts, but its state can be put back. So each party keeps a record of its own.
"""

import msgspec

from partyd.base import files
from partyd.base.errors import DataError
from partyd.crypto.prg import fresh_key
from partyd.terms.store import SessionStore
from partyd.wire.pb.session_pb2 import Terms
from partyd.wire.versions import NEWEST_WIRE_VERSION

_UNDER_GRANT = 2  # the file's version then, so that no release takes it for an operator's own join


class Consent(msgspec.Struct, kw_only=True):
    version: int = files.FORMAT_VERSION
    session: str  # its ID
    table: str = ""  # a digest. If no operator was shown a table, the first attempt fills it in
    has_begun: bool = False  # whether a round was started, which fixes the table for good
    rounds_agreed: int = 0  # that the coordinator has called done
    secret: bytes = msgspec.field(default_factory=fresh_key)  # keys this member's mark
    marks: dict[str, int] = msgspec.field(default_factory=dict)  # every member's, once a round was started
    wire_version: int = 2  # that of the join, and from the first round on that of the session. Release 0.2 lacks it
    grant: int = 0  # the ID of the grant under which the party joined, if it did

    def covers(self, table: str) -> bool:
        return self.table in ("", table)

    def check_may_move_to(self, table: str) -> None:
        """Two trainings on tables that differ a little would show what the difference is."""
        if self.has_begun and not self.covers(table):
            raise DataError(
                "The training table, or its settings, changed since this session began. "
                "Put the earlier ones back, or have the session cancelled and opened anew, and join again.",
                public="its table changed since the session began",
            )


class _AnyRound(msgspec.Struct):
    """A checkpoint of any learner, of which nothing is read."""


class Consents:
    def __init__(self, sessions: SessionStore) -> None:
        self._sessions = sessions

    def get(self, terms: Terms) -> Consent:
        """A session that policy joined, or a daemon of the first release, may have only its checkpoints on record."""
        path = self._sessions.consent_path(terms.name)
        if path.exists() and (consent := files.load(path, Consent, _UNDER_GRANT)).session == terms.id:
            return consent
        header, rounds = self._sessions.journal(terms.name, _AnyRound).read(terms.id)
        if header:
            return Consent(session=terms.id, table=header.table, has_begun=bool(rounds))
        return Consent(session=terms.id, wire_version=NEWEST_WIRE_VERSION)

    def update(self, terms: Terms, **changes: object) -> None:
        consent = msgspec.structs.replace(self.get(terms), **changes)
        consent.version = _UNDER_GRANT if consent.grant else files.FORMAT_VERSION
        files.store(self._sessions.consent_path(terms.name), consent)
