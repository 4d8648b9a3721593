"""Seeing this party's sessions, and joining or leaving them."""

import getpass
import os
from typing import TYPE_CHECKING

import grpc

from partyd.admin.local import operator
from partyd.base.errors import DataError, OpenError
from partyd.config import PartyConfig
from partyd.operations import Tell, unheard
from partyd.terms.listing import session_as_json
from partyd.terms.session import JOIN_SECONDS, check_name
from partyd.terms.statements import check_approver
from partyd.wire.channels import CALL_SECONDS, START_SECONDS
from partyd.wire.pb.operator_pb2 import Acceptance, PartyStatus
from partyd.wire.pb.operator_pb2_grpc import OperatorStub
from partyd.wire.pb.session_pb2 import Name, Nothing, SessionInfo
from partyd.wire.versions import NEWEST_WIRE_VERSION, WIRE_VERSION

if TYPE_CHECKING:
    from partyd.operations.offer import Offer
    from partyd.operations.screen import Screen

_VERSIONS_SECONDS = 5


def status(config: PartyConfig) -> PartyStatus:
    with operator(config) as daemon:
        facts: PartyStatus = daemon.Status(Nothing(), timeout=CALL_SECONDS)
    return facts


def status_as_json(facts: PartyStatus) -> dict[str, object]:
    return {
        "party": facts.party,
        "column": facts.column or None,
        "layer": facts.layer or None,
        "config_notes": list(facts.config_notes),
        "waiting_for": list(facts.waiting_for),
        "sessions": list(map(session_as_json, facts.sessions)),
    }


def sessions(config: PartyConfig) -> list[SessionInfo]:
    return list(status(config).sessions)


def session(config: PartyConfig, name: str) -> SessionInfo:
    check_name(name)
    if found := next((one for one in sessions(config) if one.terms.name == name), None):
        return found
    raise OpenError(f"{config.party} was offered no session named {name}. `partyd sessions` lists them.")


def review(
    config: PartyConfig, name: str, timeout: float = JOIN_SECONDS, tell: Tell = unheard, *, even_if_joined: bool = False
) -> "Offer | None":
    """Wait for the session to open, and return what to read before joining it. None if it is joined already."""
    from partyd.operations.offer import describe_offer  # slow to load

    check_name(name)
    with operator(config, START_SECONDS) as daemon:
        known = daemon.Status(Nothing(), timeout=CALL_SECONDS).sessions
        earlier = next((one for one in known if one.terms.name == name), None)
        if earlier and earlier.state == "refused":
            tell(f"{config.party} refused the last offer of {name}. {earlier.detail}")
        if not earlier or earlier.state in ("cancelled", "refused"):
            tell(f"Waiting for the coordinator to open the session {name}.")
        try:
            session, binds_table = _await_session(daemon, name, timeout)
        except grpc.RpcError as error:
            if error.code() != grpc.StatusCode.DEADLINE_EXCEEDED:
                raise
            raise OpenError(
                f"{config.party} was offered no session {name} that its policy accepts. "
                "Check the name, and that `coordinator train` is running."
            ) from None
        oldest = _oldest_wire_version(daemon) if session.terms.wire_version == WIRE_VERSION else WIRE_VERSION
    if session.state == "refused":
        raise OpenError(f"{config.party} refuses the session {name}. {session.detail}")
    if session.state in ("joined", "finished") and not even_if_joined:
        return None
    return describe_offer(config, session, binds_table=binds_table, oldest_wire_version=oldest)


def _oldest_wire_version(daemon: OperatorStub) -> int:
    """Among the members. If one does not say, it may run the first release."""
    try:
        return min(daemon.Versions(Nothing(), timeout=_VERSIONS_SECONDS).wire_versions.values())
    except grpc.RpcError:
        return WIRE_VERSION


def _await_session(daemon: OperatorStub, name: str, timeout: float) -> tuple[SessionInfo, bool]:
    """The session, and whether the daemon can tie a join to a table. One of the first release cannot."""
    try:
        return daemon.Review(Name(name=name), timeout=timeout), True
    except grpc.RpcError as error:
        if error.code() != grpc.StatusCode.UNIMPLEMENTED:
            raise
    return daemon.AwaitSession(Name(name=name), timeout=timeout), False


def approver_or_user(approver: str | None) -> str:
    if approver is not None:
        return check_approver(approver)
    try:
        return check_approver(getpass.getuser())
    except (KeyError, OSError, OpenError):  # as in a container, whose user may have no name
        return f"user {os.getuid()}"


def check_tables_are_sound(config: PartyConfig, shown: "Screen") -> None:
    if shown.errors:
        raise DataError(
            f"{config.party} has agreed to nothing, since its table has an error. {shown.errors[0]} "
            "`partyd check` lists all. Mend the table, and run this again."
        )


def join(config: PartyConfig, offer: "Offer", approver: str | None = None) -> None:
    """Accept what `review` returned. The daemon refuses if the terms or the table have changed since."""
    check_tables_are_sound(config, offer.screen)
    approver = approver_or_user(approver)
    with operator(config) as daemon:
        if offer.binds_table:
            acceptance = Acceptance(
                terms=offer.terms, table=offer.table, wire_version=NEWEST_WIRE_VERSION, approver=approver
            )
            daemon.Accept(acceptance)  # reads the table, so it has no deadline
        else:
            daemon.Join(offer.terms, timeout=CALL_SECONDS)


def leave(config: PartyConfig, name: str, approver: str | None = None) -> None:
    """Stop work on the session, and take back a join. A later join resumes it."""
    request = Name(name=check_name(name), approver=approver_or_user(approver))
    with operator(config) as daemon:
        daemon.Leave(request, timeout=CALL_SECONDS)


def decline(config: PartyConfig, name: str, approver: str | None = None) -> None:
    """To the daemon, declining an offer is leaving it."""
    leave(config, name, approver)
