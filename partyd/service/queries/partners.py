"""Before a query, the asker has each party check it, so that one party's refusal spends nothing at the others.

Their replies tell what is left, which only this party spends. So it counts that down, and a query about one ID needs no
call of its own. Each party still applies its policy to the query itself.
"""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Final

import grpc

from partyd.base.errors import PeerError
from partyd.base.tasks import together
from partyd.config import MARGIN_STEPS
from partyd.wire.links import Links
from partyd.wire.pb.classify_pb2 import Allowance, Intent
from partyd.wire.pb.peer_pb2_grpc import PeerStub
from partyd.wire.requests import QUERY_SECONDS

# By party: something that is replaced when its daemon, and so perhaps its policy, is.
Lives = Mapping[str, object]
Allowances = dict[str, Allowance | None]  # by party; None for a release that has no such call

_BOUNDS: Final = "max_ids", "ids", "requests"
_KNOWN_SECONDS = 60  # a running daemon may take up another policy


@dataclass
class _Known:
    life: object
    left: Allowance | None
    allowed: set[tuple[str, bool, bool, bool]]
    since: float = field(default_factory=time.monotonic)


def _kind(intent: Intent) -> tuple[str, bool, bool, bool]:
    return intent.model_id, intent.wants_class, intent.with_facts, intent.explains


class Partners:
    def __init__(self, links: Links) -> None:
        self._links = links
        self._known: dict[str, _Known] = {}

    def recall(self, lives: Lives, intent: Intent) -> Allowances | None:
        """What `check` would give, if that is known well enough."""
        for party, life in lives.items():
            known = self._known.get(party)
            if intent.ids > 1 or not known or known.life is not life or _kind(intent) not in known.allowed:
                return None
            if time.monotonic() > known.since + _KNOWN_SECONDS:
                return None
            if known.left and any(known.left.HasField(key) and not getattr(known.left, key) for key in _BOUNDS):
                return None
        return {party: self._known[party].left for party in lives}

    async def check(self, lives: Lives, intent: Intent) -> Allowances:
        replies = dict(zip(lives, await together(self._ask(party, intent) for party in lives), strict=True))
        for party, left in replies.items():
            known = self._known.get(party)
            earlier = known.allowed if known and known.life is lives[party] else set()
            self._known[party] = _Known(lives[party], left, earlier | {_kind(intent)})
        return replies

    def spend(self, lives: Lives, ids: int) -> None:
        for left in (known.left for party in lives if (known := self._known.get(party))):
            if left and left.HasField("ids"):
                left.ids -= min(ids, left.ids)
            if left and left.requests:
                left.requests -= 1

    def forget(self, lives: Lives) -> None:
        for party in lives:
            self._known.pop(party, None)

    async def _ask(self, party: str, intent: Intent) -> Allowance | None:
        stub = PeerStub(await self._links.vetted(party))
        with self._links.calling(party):
            try:
                reply: Allowance | None = await stub.Check(intent, timeout=QUERY_SECONDS)
            except grpc.RpcError as error:
                if error.code() == grpc.StatusCode.UNIMPLEMENTED:
                    return None
                raise
        if reply is None or reply.margin_step not in MARGIN_STEPS:
            raise PeerError(party, "sent a truncated or malformed answer")
        return reply
