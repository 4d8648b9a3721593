"""The RPCs by which the coordinator drives this party."""

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable

from partyd.base.errors import GridError, OpenError, TooLarge, Unreachable
from partyd.base.tasks import stop
from partyd.service.attempt import Attempt
from partyd.service.grants.granting import Granting
from partyd.service.party import Party
from partyd.service.tables.live_config import LiveConfig
from partyd.wire.gate import Call, for_outsiders
from partyd.wire.pb.session_pb2 import Closing, Failure, Instruction, Nothing, Report, Standing, Terms
from partyd.wire.pb.session_pb2_grpc import SessionServicer

log = logging.getLogger(__name__)

STAGE_SECONDS = 5


async def _with_stages(work: Awaitable[Report], attempt: Attempt, context: Call) -> Report:
    task = asyncio.ensure_future(work)
    try:
        while not (await asyncio.wait([task], timeout=STAGE_SECONDS))[0]:
            await context.write(Report(stage=attempt.stage))
        return task.result()
    finally:
        await stop([task])


class SessionService(SessionServicer):
    def __init__(self, party: Party, granting: Granting, live: LiveConfig) -> None:
        self._live = live
        self._party = party
        self._granting = granting

    async def Invite(self, request: Terms, context: Call) -> None:  # type: ignore[override]
        party, told = self._party, None
        await self._live.notes()  # a config that has just been changed is taken up first
        self._granting.review_if_able()
        try:
            party.offer(request)
        except OpenError as refusal:
            party.refuse(request, str(refusal))
            await context.write(Standing(refusal=str(refusal)))
            return

        def news() -> Standing | None:
            session = party.sessions.find(request.name)
            state = session.state if session and session.terms == request else "cancelled"
            refusals = {"declined": "Its operator declined.", "cancelled": "It has dropped this session."}
            standing = Standing(joined=state in ("joined", "finished"), refusal=refusals.get(state, ""))
            if state == "offered":
                standing.uncovered = self._granting.ledger.why_not_in_public(request)
            return None if standing == told else standing

        joining = asyncio.create_task(self._granting.join_when_covered(request))
        try:
            while True:
                await context.write(told := await party.until(news))
        finally:
            await stop([joining])

    async def Attend(self, request_iterator: AsyncIterator[Instruction], context: Call) -> None:  # type: ignore[override]
        first = await anext(request_iterator, Instruction())
        await self._live.notes()
        attempt = Attempt(self._party, self._granting, first.attach)
        try:
            await context.write(Report())
            has_failed = False
            # After a failure the streams stay open until the coordinator hangs up, so that no peer takes us for lost.
            async for instruction in request_iterator:
                if not has_failed:
                    work = self._follow(attempt, first.attach.name, instruction)
                    shows_stages = first.attach.wants_stages and instruction.HasField("prepare")
                    report = await (_with_stages(work, attempt, context) if shows_stages else work)
                    has_failed = report.HasField("failure")
                    await context.write(report)
        finally:
            await attempt.close()

    async def _follow(self, attempt: Attempt, name: str, instruction: Instruction) -> Report:
        try:
            return await attempt.follow(instruction)
        except GridError as known:
            error = known
        except MemoryError:
            error = GridError("Out of memory. Lower `memory_mb`.", public="it ran out of memory")
        except Exception:
            log.exception(f"session {name}: internal fault")
            error = GridError("An internal fault; the log has the traceback.")
        log.error(f"session {name}: {error}")
        attempt.note_failure(error)
        failure = Failure(
            fault=for_outsiders(self._party.name, error),
            lost_peer=error.peer if isinstance(error, Unreachable) else "",
            too_large=isinstance(error, TooLarge) and attempt.may_be_dropped(),
        )
        return Report(failure=failure)

    async def Close(self, request: Closing, context: Call) -> Nothing:
        session = self._party.sessions.find(request.name)
        if session and session.terms.id == request.id:
            # Whatever the coordinator calls the end, the join must not outlast the checkpoints.
            if session.state not in ("finished", "cancelled", "refused"):
                self._party.set_state(session.terms, "cancelled", session.detail, by="coordinator")
                self._party.stop_attempt(request.name, "The session is cancelled.")
            self._party.sessions.drop_journal(request.name)
            self._granting.review_if_able()
        return Nothing()
