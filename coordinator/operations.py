"""What the coordinator's operator does. Each function returns data or raises a `GridError`, and prints nothing."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import grpc

from coordinator.summary import summary_as_json
from partyd.base.errors import OpenError, Unreachable
from partyd.grid.daemon_config import DaemonConfig
from partyd.grid.grid_file import Grid, load_grid
from partyd.grid.identity import COORDINATOR
from partyd.terms.listing import session_as_json
from partyd.terms.session import check_name, version_to_read
from partyd.wire.channels import CALL_SECONDS, START_SECONDS, own_daemon
from partyd.wire.pb.session_pb2 import FollowRequest, Name, Nothing, Progress, SessionInfo, Summary, TrainRequest
from partyd.wire.pb.session_pb2_grpc import CoordinatorStub, MemberStub
from partyd.wire.versions import WIRE_VERSION

Watch = Callable[[Progress], None]


@dataclass(frozen=True)
class Followed:
    session: SessionInfo
    summary: Summary | None  # of a finished one

    def to_json(self) -> dict[str, object]:
        return {**session_as_json(self.session), "result": summary_as_json(self.summary) if self.summary else None}


@dataclass(frozen=True)
class Status:
    grid: Grid
    sessions: list[SessionInfo]

    def to_json(self) -> dict[str, object]:
        grid = self.grid
        shape = {"columns": grid.columns, "layers": grid.layers, "parties": grid.names, "helpers": grid.helper_names}
        return {**shape, "sessions": list(map(session_as_json, self.sessions))}


@contextmanager
def _channel(config: DaemonConfig, *, waits: bool = False) -> Iterator[grpc.Channel]:
    with own_daemon(config, COORDINATOR, load_grid(config.grid).coordinator, START_SECONDS if waits else 0) as channel:
        yield channel


def _check_daemon_knows(channel: grpc.Channel, request: TrainRequest) -> None:
    """An older daemon would pass over terms that it does not know, and train something else."""
    if (needed := version_to_read(request)) == WIRE_VERSION:
        return
    if MemberStub(channel).Hello(Nothing(), timeout=CALL_SECONDS).newest_wire_version < needed:
        raise OpenError("The coordinator's daemon is too old for these terms. Restart it from this release.")


def how_to_resume(name: str) -> str:
    return f"Run the same command to resume {name}, or `coordinator cancel {name}` to drop it."


def train(config: DaemonConfig, name: str, watch: Watch | None = None, **options: Any) -> Summary:
    """Open or resume the session, and see it to its end. Training stops, resumably, if this call is interrupted.

    The options are the fields of `TrainRequest`: the terms, `join_timeout` and `lost_timeout`.
    """
    request, summary, is_open = TrainRequest(name=check_name(name), **options), None, False
    try:
        with _channel(config, waits=True) as channel:
            _check_daemon_knows(channel, request)
            for progress in CoordinatorStub(channel).Train(request):
                is_open = True
                if progress.HasField("summary"):
                    summary = progress.summary
                elif watch:
                    watch(progress)
    except Unreachable as error:
        raise OpenError(f"{error} {how_to_resume(name)}") if is_open else error from None
    if summary is None:
        raise OpenError(f"The coordinator stopped. {how_to_resume(name)}")
    return summary


def start(config: DaemonConfig, name: str, **options: Any) -> SessionInfo:
    """As `train`, but return once the session is open. The daemon trains on."""
    request = TrainRequest(name=check_name(name), **options)
    with _channel(config, waits=True) as channel:
        _check_daemon_knows(channel, request)
        return CoordinatorStub(channel).Start(request, timeout=CALL_SECONDS)


def follow(config: DaemonConfig, name: str, watch: Watch | None = None, timeout: float | None = None) -> Followed:
    """Wait until the session no longer runs, or for `timeout` seconds. This does not affect it."""
    request = FollowRequest(name=check_name(name), timeout=timeout)
    last, deadline = Progress(), None if timeout is None else timeout + CALL_SECONDS
    with _channel(config, waits=timeout is None) as channel:
        for last in CoordinatorStub(channel).Follow(request, timeout=deadline):
            if watch and not last.HasField("session"):
                watch(last)
    if not last.HasField("session"):
        raise OpenError(f"The coordinator stopped. Start it, and resume {name} with `coordinator train`.")
    return Followed(last.session, last.summary if last.HasField("summary") else None)


def status(config: DaemonConfig) -> Status:
    return Status(load_grid(config.grid), sessions(config))


def sessions(config: DaemonConfig) -> list[SessionInfo]:
    with _channel(config) as channel:
        return list(CoordinatorStub(channel).ListSessions(Nothing(), timeout=CALL_SECONDS).sessions)


def cancel(config: DaemonConfig, name: str) -> None:
    with _channel(config) as channel:
        CoordinatorStub(channel).CancelSession(Name(name=check_name(name)), timeout=CALL_SECONDS)


def ended_with(config: DaemonConfig, prefix: str, warn: Callable[[str], None]) -> list[str]:
    """The ended sessions whose names start so. There is at least one. Each that has not ended gets a warning."""
    check_name(prefix)
    states = {one.terms.name: one.state for one in sessions(config) if one.terms.name.startswith(prefix)}
    ended = [name for name, state in states.items() if state in ("finished", "cancelled")]
    for name in sorted(states.keys() - ended):
        warn(f"The session {name} has not ended, and is kept. `coordinator cancel {name}` ends it.")
    if not ended:
        raise OpenError(f"No ended session has a name that starts with {prefix}. `coordinator sessions` lists them.")
    return ended


def forget(config: DaemonConfig, name: str) -> None:
    with _channel(config) as channel:
        CoordinatorStub(channel).ForgetSession(Name(name=check_name(name)), timeout=CALL_SECONDS)
