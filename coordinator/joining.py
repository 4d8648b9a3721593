"""Waiting until every party has joined a session."""

import asyncio
import time
from collections.abc import Awaitable, Callable

from partyd.base.errors import GridError, OpenError, PeerError, Unreachable
from partyd.base.tasks import stop
from partyd.base.text import printable
from partyd.wire.links import Links
from partyd.wire.pb.session_pb2 import Terms
from partyd.wire.pb.session_pb2_grpc import SessionStub

_NOTICE_SECONDS = 0.5


class Refusal(OpenError):
    """A party's operator or policy will not take part."""

    @property
    def is_of_protocol(self) -> bool:
        """Whether another protocol might do. Daemons of the first release say so in these words only."""
        return any(words in str(self) for words in ("It speaks wire version", "Its policy does not accept sealed"))


class _Invitations:
    def __init__(self, links: Links, terms: Terms) -> None:
        self._links = links
        self._terms = terms
        self.joined: set[str] = set()
        self.absent: dict[str, tuple[float, str]] = {}  # since when, and why
        self.uncovered: dict[str, str] = {}  # why a party's grant has not joined it
        self.failure: GridError | None = None
        self.news = asyncio.Event()

    def of_grants(self, parties: list[str]) -> list[str]:
        return [f"{party}'s grant {why}." for party in parties if (why := self.uncovered.get(party))]

    async def keep_inviting(self, party: str) -> None:
        while not self.failure:
            try:
                channel = await self._links.vetted(party)
                with self._links.calling(party):
                    async for standing in SessionStub(channel).Invite(self._terms):
                        if standing is None:  # what gRPC gives for bytes that it cannot parse
                            raise PeerError(party, "sent a truncated or malformed answer")
                        if standing.refusal:
                            raise Refusal(f"{party} refuses the session {self._terms.name}. {standing.refusal}")
                        self.absent.pop(party, None)
                        self.uncovered[party] = printable(standing.uncovered[:200])
                        (self.joined.add if standing.joined else self.joined.discard)(party)
                        self.news.set()
            except Unreachable as error:
                self.joined.discard(party)
                self.absent[party] = self.absent[party][0] if party in self.absent else time.monotonic(), str(error)
            except GridError as error:
                self.failure = error
                self.news.set()
            await asyncio.sleep(0.5)


async def await_joins(
    links: Links,
    parties: list[str],
    terms: Terms,
    tell: Callable[[str], Awaitable[None]],
    *,
    join_timeout: float,
    lost_timeout: float,
) -> None:
    """Invite all, and say whom we wait for. A party that does not answer gets only `lost_timeout`."""
    invitations, started = _Invitations(links, terms), time.monotonic()
    tasks = [asyncio.create_task(invitations.keep_inviting(party)) for party in parties]
    told: list[str] = []
    try:
        while missing := [party for party in parties if party not in invitations.joined]:
            if invitations.failure:
                raise invitations.failure
            now, absent = time.monotonic(), invitations.absent
            if now - started > join_timeout or any(now - since > lost_timeout for since, _ in absent.values()):
                gone = list(absent) if now - started <= join_timeout else missing
                causes = [cause for _, cause in absent.values()]
                if undecided := [party for party in gone if party not in absent]:
                    causes.append(f"{', '.join(undecided)} must run `partyd join {terms.name}`.")
                    causes += invitations.of_grants(undecided)
                raise OpenError(
                    f"Gave up waiting for {', '.join(gone)}. {' '.join(causes)} Then run `train` again to go on."
                )
            invitations.news.clear()
            try:
                async with asyncio.timeout(_NOTICE_SECONDS):  # Python 3.11's `wait_for` can lose a cancellation
                    await invitations.news.wait()
            except TimeoutError:
                notices = [cause for _, cause in absent.values()]
                if undecided := [party for party in missing if party not in absent]:
                    notices.append(f"Waiting for {', '.join(undecided)} to join {terms.name}.")
                    notices += invitations.of_grants(undecided)
                for notice in notices:
                    if notice not in told:
                        await tell(notice)
                told = notices
    finally:
        await stop(tasks)
