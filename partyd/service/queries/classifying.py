"""Algorithm 2 between the parties of a layer, without the coordinator.

The asker announces a query to each party that owns a node, so that each applies its own policy to an asker that it has
authenticated. The IDs then go from owner to owner in batches, and each holds what it has for the asker. When all have
stopped, the root's owner has every owner send that in one message, so that no answer shows how far its ID travelled.

A party learns the path so far of each ID that reaches its nodes. The asker learns the labels, who lacks or withholds an
ID, and from the time taken about how often the longest path changed hands.
"""

import secrets
from typing import Any

from google.protobuf.message import Message

from partyd.base.errors import Denied, OpenError, PeerError
from partyd.base.tasks import together
from partyd.grid.identity import Identity
from partyd.learners.id3.model import View
from partyd.service.audit import Traffic
from partyd.service.queries.admission import one_request
from partyd.service.queries.admitted import Admitted, OpenQueries
from partyd.service.queries.front import Asking, Queries
from partyd.service.queries.own_nodes import read_ahead, take_through
from partyd.service.queries.partners import Lives
from partyd.wire.pb.classify_pb2 import Answer
from partyd.wire.pb.peer_pb2 import Delivery, Query, Routing, Visit
from partyd.wire.pb.peer_pb2_grpc import PeerStub
from partyd.wire.requests import QUERY_SECONDS

_FEW_IDS = 100  # whose answers hold up no link


class Classifying:
    def __init__(self, queries: Queries) -> None:
        self._queries = queries
        self._party = queries.party
        self._layer = queries.layer
        self._open = OpenQueries(queries.party.name, queries.party.config.memory_mb)
        self._answers: dict[str, dict[str, Answer]] = {}  # of our own queries

    async def partners(self, view: View) -> Lives:
        return dict.fromkeys(sorted(self._owners(view) - {self._party.name}))

    def check_takes_part(self, view: View, asker: str) -> None:
        self._check_in_layer(asker)

    def working_bytes(self, view: View, size: int) -> int:
        return 0

    async def classify(self, view: View, asking: Asking) -> dict[str, Answer]:
        ids, given = asking.ids, asking.given
        if not ids:
            return {}
        me, root = self._party.name, self._layer[view.nodes[0].owner - 1]
        query = Query(id=secrets.token_hex(12), model=view.model, model_id=view.id, size=len(ids))
        query.model_attempt = view.attempt
        answers = self._answers[query.id] = {}
        # The root's owner hears of a plain query together with its IDs, which saves a call.
        method, told_ahead = ("AdmitWithFacts", self._owners(view)) if given else ("Admit", self._owners(view) - {root})
        try:
            await together(self._call(view.model, owner, method, query) for owner in told_ahead - {me})
            admitted = self._open.add(me, view, query)
            admitted.caller, admitted.given = asking.caller, given
            knows = root == me or root in told_ahead
            start = Routing(query=query.id, visits=[Visit(node=0, ids=ids)], admit=None if knows else query)
            await self._hand_on(view.model, root, start)
            await self._release(admitted, me)
        finally:
            del self._answers[query.id]
            self._open.close(query.id)
        if answers.keys() != set(ids):
            raise OpenError("Some IDs were left unanswered: a party restarted, or the query timed out. Ask again.")
        return answers

    def _owners(self, view: View) -> set[str]:
        return {self._layer[column - 1] for column in view.owners}

    def _check_in_layer(self, peer: str) -> None:
        if peer not in self._layer:
            raise Denied(f"{self._party.name} classifies only with the parties of its own layer, and not with {peer}.")

    async def admit(self, asker: str, query: Query, *, with_facts: bool = False) -> None:
        self._check_in_layer(asker)
        view = self._queries.shared_model(asker, query.model, query.model_id, query.model_attempt)
        if not isinstance(view, View):
            raise PeerError(asker, "routed records through a model that is no single tree")
        intent = one_request(view, query.size, wants_class=True, with_facts=with_facts)
        await self._queries.admission.admit(Identity.of_daemon(asker), view, intent)
        await read_ahead(self._queries.records, view)
        self._open.add(asker, view, query)

    async def route(self, sender: str, routing: Routing) -> Delivery:
        """Take the batch through our nodes, and return once those whom we hand it to have dealt with it.

        The reply is empty, unless the sender is the asker.
        """
        self._check_in_layer(sender)
        if routing.collect:
            return await self._be_collected(sender, routing)
        if routing.HasField("admit"):
            with self._party.metrics.embedded("Peer/Admit"):
                await self.admit(sender, routing.admit)
        if (query := self._open.find(routing.query)) is None:
            raise OpenError(
                f"{self._party.name} does not know this query: it restarted, or the query timed out. Ask again."
            )
        query.enter(sender, routing.visits)
        walked = await take_through(self._queries.admission, query, routing.visits)
        await together(
            self._hand_on(query.view.model, self._layer[column - 1], Routing(query=query.id, visits=onward, hold=True))
            for column, onward in walked.onward.items()
        )
        if routing.hold:
            return Delivery()
        # Below the root, this batch is from a party of the first release, and others may still be on their way.
        is_whole = any(visit.node == 0 and not visit.stops for visit in routing.visits)
        return await self._collect(query, sender, close=is_whole)

    async def _collect(self, query: Admitted, sender: str, *, close: bool) -> Delivery:
        """Every owner is called, whether or not a path came to it."""
        order = Routing(query=query.id, collect=True, close=close)
        if close:
            self._open.close(query.id)
        others = self._owners(query.view) - {self._party.name, query.asker}
        large_reply = query.asker == self._party.name and query.size > _FEW_IDS
        await together(self._hand_on(query.view.model, owner, order, large_reply) for owner in others)
        return await self._release(query, sender)

    async def _be_collected(self, sender: str, order: Routing) -> Delivery:
        if (query := self._open.find(order.query)) is None:
            return Delivery()  # if anything was lost, the asker will miss it
        if sender not in self._owners(query.view):
            raise PeerError(sender, "collected the answers of a model in which it owns no node")
        if order.close:
            self._open.close(query.id)
        return await self._release(query, sender)

    async def _release(self, query: Admitted, caller: str) -> Delivery:
        """Give the asker what we hold for it. Returns the reply to our caller."""
        if (delivery := query.take_delivery()) is None:
            return Delivery()
        if caller == query.asker != self._party.name:
            self._note_sent(query.view.model, caller, delivery)
            return delivery
        await self._call(query.view.model, query.asker, "Deliver", delivery)
        return Delivery()

    async def _hand_on(self, model: str, peer: str, routing: Routing, large_reply: bool = False) -> None:
        await self.deliver(peer, await self._call(model, peer, "Route", routing, large_reply))

    async def deliver(self, sender: str, delivery: Delivery) -> None:
        self._check_in_layer(sender)
        if delivery.labelled and sender != self._layer[-1]:
            raise Denied(f"Labels come from the class column only, and not from {sender}.")
        if (answers := self._answers.get(delivery.query)) is not None:
            answers.update(dict.fromkeys(delivery.missing, Answer(missing_at=sender)))
            answers.update(dict.fromkeys(delivery.withheld, Answer(missing_at=sender, withheld=True)))
            for group in delivery.labelled:
                answers.update(dict.fromkeys(group.ids, Answer(label=group.label)))

    async def _call(self, model: str, peer: str, method: str, message: Message, large_reply: bool = False) -> Any:
        links = self._party.links
        if peer == self._party.name:
            return await getattr(self, method.lower())(peer, message)
        channel = await links.vetted(peer)
        self._note_sent(model, peer, message)
        with links.calling(peer):
            call = getattr(PeerStub(channel), method)
            return await call(message, timeout=QUERY_SECONDS, large_reply=large_reply)

    def _note_sent(self, model: str, peer: str, message: Message) -> None:
        traffic = Traffic()
        traffic.add(peer, type(message).__name__.lower(), message.ByteSize())
        self._party.audit.record_traffic(model, traffic)
