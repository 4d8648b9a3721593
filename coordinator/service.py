"""The coordinator's daemon, and the RPCs of its operator."""

import asyncio
import logging
from contextlib import suppress

import grpc

from coordinator.driver import Driver
from coordinator.joining import Refusal
from coordinator.skeleton import RoundDone
from partyd.base.errors import GridError, OpenError, StorageError
from partyd.base.logs import start_logging
from partyd.base.runtime import run_daemon
from partyd.base.tasks import stop
from partyd.grid.daemon_config import DaemonConfig
from partyd.grid.grid_file import Grid, load_grid
from partyd.grid.identity import COORDINATOR
from partyd.wire.gate import Call, Rules
from partyd.wire.links import Links
from partyd.wire.pb.session_pb2 import Closing, Name, Nothing, Progress, SessionList, Summary, Terms, TrainRequest
from partyd.wire.pb.session_pb2_grpc import CoordinatorServicer, SessionStub, add_CoordinatorServicer_to_server
from partyd.wire.server import serve
from partyd.wire.session_store import SessionStore
from partyd.wire.terms import JOIN_SECONDS, LOST_SECONDS, as_flags, asks_for, draw_up, fallback

log = logging.getLogger(__name__)

RULES: Rules = {"gridid3.v1.Coordinator": {"operator"}}
_CLOSE_SECONDS = 5  # how long a command waits for the parties to hear of a session's end


class CoordinatorService(CoordinatorServicer):
    """A session is `running` while a `train` follows it, else `interrupted`, and ends `finished` or `cancelled`."""

    def __init__(self, config: DaemonConfig, grid: Grid, links: Links) -> None:
        self._grid = grid
        self._links = links
        self._sessions = SessionStore(config.state)
        self._running: dict[str, asyncio.Task[Summary]] = {}
        self._closing: set[asyncio.Task[None]] = set()

    async def Train(self, request: TrainRequest, context: Call) -> None:  # type: ignore[override]
        terms = self._open(request)
        try:
            summary = await self._follow(terms, request, context)
        except Refusal as refusal:
            is_over = self._sessions.get(terms.name).state == "cancelled"
            may_change = is_over and request.protocol in ("", "auto") and refusal.is_of_protocol
            if not may_change or (other := fallback(terms, self._grid)) is None:
                raise
            self._sessions.put(other, "interrupted")
            notice = f"{refusal} Offering {other.protocol} instead, which shows counts. Each party must join anew."
            await context.write(Progress(notice=notice))
            summary = await self._follow(other, request, context)
        await context.write(Progress(summary=summary))

    async def _follow(self, terms: Terms, request: TrainRequest, context: Call) -> Summary:
        driver = Driver(
            self._links,
            self._grid.members,
            terms,
            self._sessions.journal(terms.name, RoundDone),
            context.write,
            request.join_timeout if request.HasField("join_timeout") else JOIN_SECONDS,
            request.lost_timeout if request.HasField("lost_timeout") else LOST_SECONDS,
        )
        self._running[terms.name] = work = asyncio.create_task(self._drive(driver))
        work.add_done_callback(lambda _: self._running.pop(terms.name))
        try:
            await asyncio.wait([work])
        finally:
            work.cancel()
        if work.cancelled():
            raise OpenError(f"The session {terms.name} was cancelled.")
        return work.result()

    async def _drive(self, driver: Driver) -> Summary:
        terms = driver.terms
        log.info(f"session {terms.name}: running with {as_flags(terms)}")
        try:
            summary = await driver.run()
            await self._end(terms, "finished")
            return summary
        except GridError as error:
            with suppress(StorageError):
                if isinstance(error, Refusal) and not driver.skeleton.rounds:
                    await self._end(terms, "cancelled", str(error))
                else:
                    self._sessions.put(terms, "interrupted", str(error))
            raise
        finally:
            log.info(f"session {terms.name}: no longer running")

    def _open(self, request: TrainRequest) -> Terms:
        """The terms of the session to resume, or of a new one."""
        name, known = request.name, self._sessions.find(request.name)
        if name in self._running:
            raise OpenError(f"Another `train` is following {name}. Stop that one, or run `coordinator cancel {name}`.")
        if known and known.state == "finished":
            raise OpenError(
                f"The session {name} is finished, and its model is kept. Choose another name, "
                f"or run `partyd delete {name}` at every party and then `coordinator forget {name}`."
            )
        if known and known.state == "interrupted":
            if asks_for(request, known.terms) and known.terms.grid_digest == self._grid.digest:
                self._sessions.put(known.terms, "interrupted")  # without the last run's fault
                return known.terms
            if self._sessions.journal(name, RoundDone).read(known.terms.id)[1]:
                raise OpenError(
                    f"The session {name} was begun with {as_flags(known.terms)}, and can resume only with those terms "
                    f"and the same grid. Repeat them, or run `coordinator cancel {name}` first."
                )
        terms = draw_up(request, self._grid)
        self._sessions.put(terms, "interrupted")
        return terms

    async def _end(self, terms: Terms, state: str, detail: str = "") -> None:
        """Record the end, and tell those parties that answer, however late. The others' checkpoints are left over."""

        async def close(party: str) -> None:
            with suppress(grpc.RpcError):
                closing = Closing(name=terms.name, id=terms.id, finished=state == "finished")
                await SessionStub(self._links.channel(party)).Close(closing)

        self._sessions.put(terms, state, detail)
        if state == "cancelled":
            self._sessions.drop_journal(terms.name)
        log.info(f"session {terms.name}: {state}")
        calls = [asyncio.create_task(close(party)) for party in self._grid.members]
        for call in calls:
            self._closing.add(call)
            call.add_done_callback(self._closing.discard)
        await asyncio.wait(calls, timeout=_CLOSE_SECONDS)

    async def ListSessions(self, request: Nothing, context: Call) -> SessionList:
        sessions = self._sessions.all()
        for session in sessions:
            if session.terms.name in self._running:
                session.state, session.detail = "running", ""
        return SessionList(sessions=sessions)

    async def CancelSession(self, request: Name, context: Call) -> Nothing:
        if self._sessions.get(request.name).state == "finished":
            raise OpenError(f"The session {request.name} is finished. `partyd delete` removes its model at a party.")
        await stop([self._running[request.name]] if request.name in self._running else [])
        await self._end(self._sessions.get(request.name).terms, "cancelled")
        return Nothing()

    async def ForgetSession(self, request: Name, context: Call) -> Nothing:
        if request.name in self._running or self._sessions.get(request.name).state == "interrupted":
            raise OpenError(f"The session {request.name} has not ended. Run `coordinator cancel {request.name}` first.")
        self._sessions.delete(request.name)
        return Nothing()


def run_coordinator(config: DaemonConfig) -> None:
    grid = load_grid(config.grid)
    start_logging(COORDINATOR, config.log)

    def add_services(server: grpc.aio.Server, links: Links) -> None:
        add_CoordinatorServicer_to_server(CoordinatorService(config, grid, links), server)

    run_daemon(serve(COORDINATOR, config, grid, RULES, add_services))
