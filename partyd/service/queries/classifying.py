"""Algorithm 2 between the parties of a layer, without the coordinator.

The asker announces a query to each party that owns a node, so that each applies its own policy to an asker that it has
authenticated. The IDs then go from owner to owner in batches, and the class party sends the labels to the asker.
A party learns the path so far of each ID that reaches its nodes. The asker learns the labels, and who lacks an ID.
"""

import secrets
import time
from collections import OrderedDict
from dataclasses import dataclass
from typing import Any

from google.protobuf.message import Message

from partyd.base.errors import Denied, OpenError, PeerError
from partyd.base.tasks import together
from partyd.grid.identity import Identity
from partyd.model.view import View
from partyd.model.walk import handler, walk
from partyd.service.audit import Traffic
from partyd.service.queries.front import Queries
from partyd.wire.pb.classify_pb2 import Answer
from partyd.wire.pb.peer_pb2 import Delivery, Labelled, Query, Routing, Visit
from partyd.wire.pb.peer_pb2_grpc import PeerStub
from partyd.wire.requests import QUERY_SECONDS


@dataclass(slots=True, repr=False)
class _Admitted:
    asker: str
    view: View
    size: int
    expires: float


class Classifying:
    def __init__(self, queries: Queries) -> None:
        self._queries = queries
        self._party = queries.party
        self._layer = queries.layer
        self._admitted: OrderedDict[str, _Admitted] = OrderedDict()
        self._answers: dict[str, dict[str, Answer]] = {}  # of our own queries

    async def classify(self, view: View, ids: list[str]) -> dict[str, Answer]:
        model = view.model
        query = Query(id=secrets.token_hex(12), model=model, model_id=view.id, size=len(ids))
        self._remember(self._party.name, view, query)
        answers = self._answers[query.id] = {}
        try:
            me, root = self._party.name, self._layer[view.nodes[0].owner - 1]
            others = {self._layer[column - 1] for column in view.owners} - {me, root}
            await together(self._call(model, owner, "Admit", query) for owner in others)
            start = Routing(query=query.id, visits=[Visit(node=0, ids=ids)], admit=None if root == me else query)
            await self._hand_on(model, root, start)
        finally:
            del self._answers[query.id]
            self._admitted.pop(query.id, None)
        if answers.keys() != set(ids):
            raise OpenError(
                "The layer's parties left some IDs unanswered. Check that all run the same gridid3 release."
            )
        return answers

    def _check_in_layer(self, peer: str) -> None:
        if peer not in self._layer:
            raise Denied(f"{self._party.name} classifies only with the parties of its own layer, and not with {peer}.")

    async def admit(self, asker: str, query: Query) -> None:
        self._check_in_layer(asker)
        view = self._queries.shared_model(asker, query.model, query.model_id)
        if not isinstance(view, View):
            raise PeerError(asker, "routed records through a model that is no single tree")
        self._queries.admit(Identity.of_daemon(asker), view, query.size)
        self._remember(asker, view, query)

    def _remember(self, asker: str, view: View, query: Query) -> None:
        now = time.monotonic()
        while self._admitted and next(iter(self._admitted.values())).expires < now:
            self._admitted.popitem(last=False)
        self._admitted[query.id] = _Admitted(asker, view, query.size, now + QUERY_SECONDS)

    async def route(self, sender: str, routing: Routing) -> Delivery:
        """Take the batch through our nodes, and return once those whom we hand it to have dealt with it.

        The reply is empty, unless the sender is the asker.
        """
        self._check_in_layer(sender)
        if routing.HasField("admit"):
            await self.admit(sender, routing.admit)
        if (query := self._admitted.get(routing.query)) is None:
            raise OpenError(
                f"{self._party.name} does not know this query: it restarted, or the query timed out. Ask again."
            )
        view, visits = query.view, routing.visits
        is_ours = all(visit.node < len(view.nodes) and handler(view, visit) == view.column for visit in visits)
        if not is_ours or sum(len(visit.ids) for visit in visits) > query.size:
            raise PeerError(sender, "routed records that do not belong here")
        walked = walk(view, visits, await self._queries.records.lookup(view))
        reply = Delivery()
        calls = [
            self._hand_on(view.model, self._layer[column - 1], Routing(query=routing.query, visits=onward))
            for column, onward in walked.onward.items()
        ]
        if walked.labelled or walked.missing:
            # Merged and sorted, so that the asker cannot tell which records shared a leaf.
            labelled = [Labelled(label=label, ids=sorted(ids)) for label, ids in sorted(walked.labelled.items())]
            delivery = Delivery(query=routing.query, labelled=labelled, missing=sorted(walked.missing))
            if sender == query.asker:
                self._note_sent(view.model, sender, reply := delivery)
            else:
                calls.append(self._call(view.model, query.asker, "Deliver", delivery))
        await together(calls)
        return reply

    async def _hand_on(self, model: str, peer: str, routing: Routing) -> None:
        await self.deliver(peer, await self._call(model, peer, "Route", routing))

    async def deliver(self, sender: str, delivery: Delivery) -> None:
        self._check_in_layer(sender)
        if delivery.labelled and sender != self._layer[-1]:
            raise Denied(f"Labels come from the class column only, and not from {sender}.")
        if (answers := self._answers.get(delivery.query)) is not None:
            answers.update(dict.fromkeys(delivery.missing, Answer(missing_at=sender)))
            for group in delivery.labelled:
                answers.update(dict.fromkeys(group.ids, Answer(label=group.label)))

    async def _call(self, model: str, peer: str, method: str, message: Message) -> Any:
        links = self._party.links
        if peer == self._party.name:
            return await getattr(self, method.lower())(peer, message)
        self._note_sent(model, peer, message)
        with links.calling(peer):
            return await getattr(PeerStub(links.channel(peer)), method)(message, timeout=QUERY_SECONDS)

    def _note_sent(self, model: str, peer: str, message: Message) -> None:
        if peer != self._party.name:
            traffic = Traffic()
            traffic.add(peer, type(message).__name__.lower(), message.ByteSize())
            self._party.audit.record_traffic(model, traffic)
