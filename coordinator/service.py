"""The coordinator's daemon, and the RPCs of its operator."""

import asyncio
import functools
import logging
from contextlib import suppress

import grpc

from coordinator.driver import Driver, summary_of
from coordinator.joining import Refusal
from coordinator.run import Report, Run
from coordinator.skeleton import RoundDone, new_skeleton
from partyd.base.errors import GridError, OpenError, StorageError
from partyd.base.logs import start_logging
from partyd.base.runtime import run_daemon
from partyd.base.tasks import stop
from partyd.grid.daemon_config import DaemonConfig
from partyd.grid.grid_file import Grid, load_grid
from partyd.grid.identity import COORDINATOR
from partyd.terms.session import JOIN_SECONDS, LOST_SECONDS, as_flags, asks_for, draw_up, fallback
from partyd.terms.store import DAMAGED, SessionStore
from partyd.wire.gate import Call, Rules
from partyd.wire.links import Links
from partyd.wire.metrics.recorder import Recorder
from partyd.wire.pb.session_pb2 import (
    Closing,
    FollowRequest,
    Name,
    Nothing,
    Progress,
    SessionInfo,
    SessionList,
    Summary,
    Terms,
    TrainRequest,
)
from partyd.wire.pb.session_pb2_grpc import CoordinatorServicer, SessionStub, add_CoordinatorServicer_to_server
from partyd.wire.server import Serving, serve

log = logging.getLogger(__name__)

RULES: Rules = {"gridid3.v1.Coordinator": {"operator"}}
_STATES = ("running", "interrupted", "finished", "cancelled", DAMAGED)
_CLOSE_SECONDS = 5  # how long a command waits for the parties to hear of a session's end


class CoordinatorService(CoordinatorServicer):
    """A session is `running` while it is driven, else `interrupted`, and ends `finished` or `cancelled`."""

    def __init__(self, config: DaemonConfig, grid: Grid, links: Links, metrics: Recorder) -> None:
        self._grid = grid
        self._links = links
        self._metrics = metrics
        self._sessions = SessionStore(config.state)
        self._running: dict[str, Run] = {}
        self._closing: set[asyncio.Task[None]] = set()

    async def Train(self, request: TrainRequest, context: Call) -> None:  # type: ignore[override]
        run = self._start(request, is_detached=False)
        try:
            await run.relay(context.write)
        finally:
            run.work.cancel()
        if run.work.cancelled():
            raise OpenError(f"The session {request.name} was cancelled.")
        await context.write(Progress(summary=run.work.result()))

    async def Start(self, request: TrainRequest, context: Call) -> SessionInfo:
        self._start(request, is_detached=True)
        return self._describe(self._sessions.get(request.name))

    async def Follow(self, request: FollowRequest, context: Call) -> None:  # type: ignore[override]
        deadline = asyncio.get_running_loop().time() + request.timeout if request.HasField("timeout") else None
        if run := self._running.get(request.name):
            await run.relay(context.write, deadline)
        session = self._describe(self._sessions.get(request.name))
        summary = await asyncio.to_thread(self._stored_summary, session.terms) if session.state == "finished" else None
        await context.write(Progress(session=session, summary=summary))

    def _stored_summary(self, terms: Terms) -> Summary | None:
        skeleton = new_skeleton(terms)
        for done in self._sessions.journal(terms.name, RoundDone).read(terms.id)[1]:
            skeleton.grow(done)
        return summary_of(skeleton) if skeleton.rounds else None

    def _start(self, request: TrainRequest, *, is_detached: bool) -> Run:
        def forget(work: asyncio.Task[Summary]) -> None:
            del self._running[request.name]
            error = None if work.cancelled() else work.exception()
            if error and is_detached:  # no call is there to report it
                fault = None if isinstance(error, GridError) else error
                log.error(f"session {request.name}: {error}", exc_info=fault)

        run = Run(functools.partial(self._train, self._open(request), request), is_detached=is_detached)
        run.work.add_done_callback(forget)
        self._running[request.name] = run
        return run

    async def stop_detached(self) -> None:
        await stop([run.work for run in self._running.values() if run.is_detached])

    async def _train(self, terms: Terms, request: TrainRequest, report: Report) -> Summary:
        try:
            return await self._drive(self._driver(terms, request, report))
        except Refusal as refusal:
            is_over = self._sessions.get(terms.name).state == "cancelled"
            may_change = is_over and request.protocol in ("", "auto") and refusal.is_of_protocol
            if not may_change or (other := fallback(terms, self._grid)) is None:
                raise
            self._sessions.put(other, "interrupted")
            notice = f"{refusal} Offering {other.protocol} instead, which shows counts. Each party must join anew."
            log.info(f"session {terms.name}: {notice}")
            await report(Progress(notice=notice))
            return await self._drive(self._driver(other, request, report))

    def _driver(self, terms: Terms, request: TrainRequest, report: Report) -> Driver:
        return Driver(
            self._links,
            self._grid.members,
            terms,
            self._sessions.journal(terms.name, RoundDone),
            report,
            request.join_timeout if request.HasField("join_timeout") else JOIN_SECONDS,
            request.lost_timeout if request.HasField("lost_timeout") else LOST_SECONDS,
            self._metrics,
        )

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
        if name in self._running and self._running[name].is_detached:
            raise OpenError(f"The session {name} is running. Run `coordinator follow {name}`, or `cancel` to end it.")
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
                    f"and the same grid and purpose. Repeat them, or run `coordinator cancel {name}` first."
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

    def _describe(self, session: SessionInfo) -> SessionInfo:
        run = self._running.get(session.terms.name)
        return SessionInfo(terms=session.terms, state="running") if run and not run.work.done() else session

    def session_states(self) -> list[str]:
        return [self._describe(session).state for session in self._sessions.all()]

    async def ListSessions(self, request: Nothing, context: Call) -> SessionList:
        return SessionList(sessions=map(self._describe, self._sessions.all()))

    async def CancelSession(self, request: Name, context: Call) -> Nothing:
        session = self._sessions.get(request.name)
        if session.state == "finished":
            raise OpenError(f"The session {request.name} is finished. `partyd delete` removes its model at a party.")
        if run := self._running.get(request.name):
            self._sessions.put(session.terms, "cancelled")  # its followers look as soon as it stops
            await stop([run.work])
        await self._end(session.terms, "cancelled")
        return Nothing()

    async def ForgetSession(self, request: Name, context: Call) -> Nothing:
        session = self._sessions.listed(request.name) or self._sessions.get(request.name)
        if request.name in self._running or session.state == "interrupted":
            raise OpenError(f"The session {request.name} has not ended. Run `coordinator cancel {request.name}` first.")
        self._sessions.delete(request.name)
        return Nothing()


def run_coordinator(config: DaemonConfig) -> None:
    grid = load_grid(config.grid)
    start_logging(COORDINATOR, config.log)

    def add_services(serving: Serving) -> None:
        service = CoordinatorService(config, grid, serving.links, serving.metrics)
        add_CoordinatorServicer_to_server(service, serving.server)
        serving.metrics.watch_sessions(_STATES, service.session_states)
        serving.at_stop.append(service.stop_detached)

    run_daemon(serve(COORDINATOR, config, grid, RULES, add_services))
