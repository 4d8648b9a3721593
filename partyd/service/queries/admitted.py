"""The queries that this party has counted against its limits, and what each may still be used for.

A query is good for as many IDs as were counted, each on one way down the tree, until it ends or expires.
"""

import asyncio
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence, Set

from partyd.base.errors import PeerError
from partyd.grid.identity import Identity
from partyd.learners.id3.model import View
from partyd.learners.id3.walk import Walked, handler
from partyd.service.queries.facts import Given
from partyd.wire.pb.peer_pb2 import Delivery, Labelled, Query, Visit
from partyd.wire.requests import QUERY_SECONDS

_NOWHERE = -1
_IDS_A_MB, _LEAST_IDS = 500, 100_000  # that one asker's open queries may hold: about an eighth of `memory_mb`


class Admitted:
    def __init__(self, asker: str, view: View, parents: dict[int, int], query: Query) -> None:
        self.id = query.id
        self.asker = asker
        self.view = view
        self.size = query.size
        self.caller = Identity.of_daemon(asker)  # at the asker, its operator or client
        self.counted: set[str] = set()  # the IDs whose repeats were counted
        self.given: Given = {}  # at the asker, if the request brought facts
        self._parents = parents
        self._handed_on: dict[str, int] = {}  # each ID seen, and the node from under which it may come back
        self._labelled: dict[str, list[str]] = defaultdict(list)
        self._missing: list[str] = []
        self._withheld: list[str] = []

    def path(self, node: int) -> Iterator[int]:
        """From this node up to the root."""
        while node != _NOWHERE:
            yield node
            node = self._parents.get(node, _NOWHERE)

    def enter(self, sender: str, visits: Sequence[Visit]) -> None:
        """Take these visits in, or refuse them."""
        for visit in visits:
            if visit.node >= len(self.view.nodes) or handler(self.view, visit) != self.view.column:
                raise PeerError(sender, "routed records that do not belong here")
            path = set(self.path(visit.node))
            for record in visit.ids:
                if record not in self._handed_on and len(self._handed_on) == self.size:
                    raise PeerError(sender, "routed records beyond the number that the query was admitted for")
                if record in self._handed_on and self._handed_on[record] not in path:
                    raise PeerError(sender, "routed records that have been here already")
                self._handed_on[record] = _NOWHERE

    def keep(self, walked: Walked, withheld: Set[str]) -> None:
        """Note where the records went, and hold what is for the asker."""
        for visits in walked.onward.values():
            for visit in visits:
                self._handed_on.update(dict.fromkeys(visit.ids, _NOWHERE if visit.stops else visit.node))
        for label, ids in walked.labelled.items():
            self._labelled[label] += ids
        self._missing += walked.missing
        self._withheld += withheld

    def take_delivery(self) -> Delivery | None:
        """All that is held. It is merged and sorted, so that neither its order nor its size tells of a path."""
        if not self._labelled and not self._missing:
            return None
        labelled = [Labelled(label=label, ids=sorted(ids)) for label, ids in sorted(self._labelled.items())]
        missing, withheld = sorted(self._missing), sorted(self._withheld)
        self._labelled, self._missing, self._withheld = defaultdict(list), [], []
        return Delivery(query=self.id, labelled=labelled, missing=missing, withheld=withheld)


class OpenQueries:
    """A query whose caller gave up is never closed, so an asker's oldest make room for its newest."""

    def __init__(self, me: str, memory_mb: int) -> None:
        self._me = me
        self._most_ids = max(_IDS_A_MB * memory_mb, _LEAST_IDS)
        self._ids = Counter[str]()  # by asker
        self._open: dict[str, tuple[Admitted, asyncio.TimerHandle]] = {}
        self._parents: dict[str, tuple[View, dict[int, int]]] = {}  # by the model's name

    def add(self, asker: str, view: View, query: Query) -> Admitted:
        # Every owner of a node knows the ID, and one that took it over would get the asker's labels.
        if (earlier := self.find(query.id)) and earlier.asker != asker:
            raise PeerError(asker, "announced a query that is another party's")
        self.close(query.id)
        self._ids[asker] += query.size
        while asker != self._me and self._ids[asker] > self._most_ids and (oldest := self._oldest(asker)):
            self.close(oldest)
        admitted = Admitted(asker, view, self._parents_in(view), query)
        self._open[query.id] = admitted, asyncio.get_running_loop().call_later(QUERY_SECONDS, self.close, query.id)
        return admitted

    def find(self, query: str) -> Admitted | None:
        return self._open[query][0] if query in self._open else None

    def close(self, query: str) -> None:
        if query in self._open:
            admitted, expiry = self._open.pop(query)
            self._ids[admitted.asker] -= admitted.size
            expiry.cancel()

    def _oldest(self, asker: str) -> str | None:
        return next((one.id for one, _ in self._open.values() if one.asker == asker), None)

    def _parents_in(self, view: View) -> dict[int, int]:
        if view.model not in self._parents or self._parents[view.model][0] is not view:
            parents = {child: number for number, node in enumerate(view.nodes) for child in node.children}
            self._parents[view.model] = view, parents
        return self._parents[view.model][1]
