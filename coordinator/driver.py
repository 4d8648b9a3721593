"""Driving one session from its joins to its end, through as many attempts as it takes."""

import asyncio
import logging
import secrets
import time
from collections import Counter
from collections.abc import Awaitable, Callable
from dataclasses import dataclass

from coordinator.attendance import Attendance, NotReached
from coordinator.joining import await_joins
from coordinator.setbacks import Setbacks
from coordinator.skeleton import RoundDone, Skeleton, new_skeleton
from partyd.base.errors import PeerError, Unreachable
from partyd.base.journal import Header, Journal
from partyd.base.tasks import stop
from partyd.terms.learners import forecast_notice
from partyd.wire.costs import BYTES, COST_WORDS, by_block, total_costs
from partyd.wire.links import Links
from partyd.wire.metrics.recorder import Recorder
from partyd.wire.pb.session_pb2 import Attach, Instruction, Nothing, Progress, Report, Round, Summary, Terms

log = logging.getLogger(__name__)

_PREPARING_NOTICE_SECONDS = 11


@dataclass
class Driver:
    links: Links
    parties: list[str]
    terms: Terms
    journal: Journal[RoundDone]
    report: Callable[[Progress], Awaitable[None]]
    join_timeout: float
    lost_timeout: float
    metrics: Recorder

    def __post_init__(self) -> None:
        self.skeleton = new_skeleton(self.terms)
        self._told: set[str] = set()

    async def run(self) -> Summary:
        _, rounds = self.journal.read(self.terms.id)
        self.journal.restart(Header(session=self.terms.id), rounds)
        for done in rounds:
            self.skeleton.grow(done)
        setbacks, join_timeout = Setbacks(self.lost_timeout), self.join_timeout
        lost_at = time.monotonic()
        while True:
            await await_joins(
                self.links,
                self.parties,
                self.terms,
                self._tell,
                join_timeout=join_timeout,
                lost_timeout=setbacks.patience,
            )
            started = time.monotonic()
            try:
                await self._attempt()
                return summary_of(self.skeleton)
            except Unreachable as error:
                waited, lost_at = started - lost_at, time.monotonic()
                setbacks.note(
                    error,
                    round_number=len(self.skeleton.rounds) + 1,
                    waited=waited,
                    ran=lost_at - started,
                    broke=not isinstance(error, NotReached),
                )
                join_timeout = max(self.join_timeout, self.lost_timeout)  # all have joined; only their return counts
                await self._tell(f"Lost {error.peer}. {error} Waiting up to {setbacks.patience:.0f} s for it.")
                await asyncio.sleep(1)

    async def _tell(self, notice: str) -> None:
        log.info(f"session {self.terms.name}: {notice}")
        await self.report(Progress(notice=notice))

    async def _attempt(self) -> None:
        skeleton, started = self.skeleton, time.monotonic()
        earlier = skeleton.rounds[-1] if skeleton.rounds else RoundDone([], [], [], [0] * COST_WORDS, 0)
        if skeleton.rounds:
            await self._tell(f"Resuming after round {len(skeleton.rounds)}, with fresh keys.")
        attendance = Attendance(self.links, self.parties)
        try:
            attach = Attach(
                name=self.terms.name,
                id=self.terms.id,
                attempt=secrets.token_hex(16),
                rounds_done=len(skeleton.rounds),
                wants_stages=True,
            )
            await attendance.instruct(Instruction(attach=attach))
            await self._show_progress()
            prepared = await self._prepare(attendance)
            limit = max(1, min(report.batch_limit for report in prepared.values()))
            while batch := skeleton.next_batch(limit):
                reports = await attendance.instruct(Instruction(round=Round(nodes=batch)))
                owners, branches, kept = _agreed_outcomes(reports, len(batch))
                costs = total_costs([earlier.costs, *(report.masked_costs for report in reports.values())])
                done = RoundDone(batch, owners, branches, costs, earlier.seconds + time.monotonic() - started, kept)
                self.journal.append(done)
                self.metrics.round_done()
                self.metrics.sent_in_training(max(0, sum(costs[BYTES::3]) - _bytes_sent(skeleton)))
                skeleton.grow(done)
                await self._show_progress()
                await self._tell_once(skeleton.advice())
            await attendance.instruct(Instruction(finish=Nothing()))
        finally:
            attendance.hang_up()

    async def _prepare(self, attendance: Attendance) -> dict[str, Report]:
        """Say now and then what takes the time, and afterwards whether the rounds will be slow."""
        work, started = asyncio.ensure_future(attendance.instruct(Instruction(prepare=Nothing()))), time.monotonic()
        try:
            while not (await asyncio.wait([work], timeout=_PREPARING_NOTICE_SECONDS))[0]:
                stages = Counter(attendance.stages.values()).most_common()
                doing = ", ".join(f"{count} {stage}" for stage, count in stages)
                await self._tell(f"Preparing for {time.monotonic() - started:.0f} s{': ' * bool(doing)}{doing}.")
            reports = work.result()
        finally:
            await stop([work])
        forecast = max((report.forecast for report in reports.values()), key=lambda one: one.seconds)
        await self._tell_once(forecast_notice(self.terms, forecast))
        return reports

    async def _tell_once(self, notice: str | None) -> None:
        if notice and notice not in self._told:
            self._told.add(notice)
            await self._tell(notice)

    async def _show_progress(self) -> None:
        progress = self.skeleton.progress()
        progress.bytes_sent = _bytes_sent(self.skeleton)
        await self.report(progress)


def _bytes_sent(skeleton: Skeleton) -> int:
    return sum(skeleton.rounds[-1].costs[BYTES::3]) if skeleton.rounds else 0


def summary_of(skeleton: Skeleton) -> Summary:
    rounds = skeleton.rounds
    summary = Summary(
        model=skeleton.terms.name,
        protocol=skeleton.terms.protocol,
        rounds=len(rounds),
        seconds=rounds[-1].seconds,
        costs=by_block(rounds[-1].costs),
    )
    summary.MergeFrom(skeleton.summary())
    return summary


def _agreed_outcomes(reports: dict[str, Report], count: int) -> tuple[list[int], list[int], int]:
    """Each node's owner and branch count, and the trees kept, if all parties report the same."""
    told = {
        party: (tuple((one.owner, one.branches) for one in report.outcomes), report.trees_kept)
        for party, report in reports.items()
    }
    ((usual, kept), _), *_ = Counter(told.values()).most_common()
    for party, outcome in told.items():
        if outcome != (usual, kept) or len(usual) != count or len(reports[party].masked_costs) != COST_WORDS:
            raise PeerError(party, "reports another outcome of a round than the other parties")
    return [owner for owner, _ in usual], [branches for _, branches in usual], kept
