"""A session as the commands and the Python interface list it."""

from partyd.terms.session import options_of
from partyd.wire.pb.session_pb2 import SessionInfo


def session_as_json(session: SessionInfo) -> dict[str, object]:
    terms = session.terms
    purpose = {"purpose": terms.purpose} if terms.purpose else {}
    return {"name": terms.name, "state": session.state, **options_of(terms), **purpose, "detail": session.detail}
