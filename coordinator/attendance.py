"""One attempt's streams to all parties. Instructions go out, and reports of public outcomes come back."""

import asyncio
from contextlib import suppress

import grpc

from coordinator.joining import Refusal
from partyd.base.errors import OpenError, PeerError, Unreachable
from partyd.base.tasks import together
from partyd.base.text import printable
from partyd.wire.links import Links
from partyd.wire.pb.session_pb2 import Failure, Instruction, Report
from partyd.wire.pb.session_pb2_grpc import SessionStub

_BROKE_OFF = " broke off."  # what a party says of a stream that it had
_TOO_LARGE_IN_0_2 = (
    "candidate tests. Lower --bins",
    "Trees times leaves times classes is past the limit",
    "The sums of a tree's last level do not fit",
)


def _is_too_large(failure: Failure) -> bool:
    """Any other fault leaves the session open, since a party may mend it in its table and join again."""
    if failure.HasField("too_large"):
        return failure.too_large
    return any(words in failure.fault for words in _TOO_LARGE_IN_0_2)


class NotReached(Unreachable):
    """One party has not got through to another in this attempt. That link is down, and worth waiting for."""


class Attendance:
    def __init__(self, links: Links, parties: list[str]) -> None:
        self.stages: dict[str, str] = {}  # what each party that is still preparing last said of it
        self._links = links
        self._calls = {party: SessionStub(links.channel(party)).Attend() for party in parties}

    async def instruct(self, instruction: Instruction) -> dict[str, Report]:
        """Every party's report, or the first failure."""
        return dict(
            zip(self._calls, await together(self._ask(party, instruction) for party in self._calls), strict=True)
        )

    async def _ask(self, party: str, instruction: Instruction) -> Report:
        self._links.check_still_sound(party)
        call = self._calls[party]
        with self._links.calling(party):
            with suppress(grpc.RpcError, asyncio.InvalidStateError):  # if the call has ended, reading tells why
                await call.write(instruction)
            while isinstance(report := await call.read(), Report) and report.stage:
                self.stages[party] = printable(report.stage[:40])
            self.stages.pop(party, None)
        if report is None:  # what gRPC gives for bytes that it cannot parse
            raise PeerError(party, "sent a truncated or malformed report")
        if not isinstance(report, Report):
            raise Unreachable(party, f"{party} has stopped. Start its daemon.")
        if report.HasField("failure"):
            fault = printable(report.failure.fault)
            message = fault if fault.startswith(f"{party} ") else f"{party} reports: {fault}"
            lost = report.failure.lost_peer
            if lost not in self._calls:
                is_refusal = instruction.HasField("prepare") and _is_too_large(report.failure)
                raise Refusal(message) if is_refusal else OpenError(message)
            raise Unreachable(lost, message) if _BROKE_OFF in fault else NotReached(lost, message)
        return report

    def hang_up(self) -> None:
        """End the attempt everywhere: each party stops its work, and forgets the keys."""
        for call in self._calls.values():
            call.cancel()
