"""This party's policy, applied to a query and then to each of its IDs, with the entries in the audit log."""

from collections.abc import Container, Sequence
from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from partyd.base.errors import Denied
from partyd.crypto.arrays import Array
from partyd.grid.identity import Identity
from partyd.model.model import Model
from partyd.service.limits.rates import ClassifyLimits
from partyd.service.limits.repeats import Repeats
from partyd.service.party import Party
from partyd.service.queries.facts import Given
from partyd.service.queries.records import Found, Records
from partyd.service.queries.watch import Watch
from partyd.table.domain import UNSEEN
from partyd.wire.pb.classify_pb2 import Allowance, Intent


def one_request(model: Model, ids: int, *, wants_class: bool, with_facts: bool, explains: bool = False) -> Intent:
    return Intent(
        model=model.model,
        model_id=model.id,
        wants_class=wants_class,
        with_facts=with_facts,
        explains=explains,
        ids=ids,
        requests=1,
        largest=ids,
    )


def _is_own_layer(caller: Identity, model: Model) -> bool:
    return model.layer is not None and (not caller.is_daemon or caller.name in model.grid[model.layer - 1])


class Admission:
    def __init__(self, party: Party) -> None:
        self._party, config = party, party.config
        self._policy = config.policy.classify
        self._limits = ClassifyLimits(party.name, self._policy, config.state)
        self._repeats = Repeats(party.name, self._policy.repeats_per_id, config.state, config.memory_mb)
        self.watch = Watch()
        self._records: tuple[object, Records] | None = None  # with what they go by

    @property
    def records(self) -> Records:
        config = self._party.config
        basis = config.data, config.policy.classify.training_rows
        if self._records is None or self._records[0] != basis:
            self._records = basis, Records(config, lambda name: self._party.config.named(name), self.watch)
        return self._records[1]

    def _follow_policy(self) -> None:
        if (policy := self._party.config.policy.classify) is not self._policy:
            self._limits.follow(policy)
            self._repeats.follow(policy.repeats_per_id)
            self._policy = policy

    async def check(self, caller: Identity, model: Model, intent: Intent, opens: Sequence[str] = ()) -> Allowance:
        """Deny what policy does not allow, and spend nothing.

        A party of another layer only holds shares. Its `askers`, `facts` and repeats are about its own layer.
        """
        self._follow_policy()
        is_own_layer = _is_own_layer(caller, model)
        try:
            if intent.with_facts and is_own_layer and not self._policy.facts:
                raise Denied(
                    f"{self._party.name} does not let {caller} ask with facts in the request. "
                    "Its operator can set `policy.classify.facts`."
                )
            if is_own_layer or model.layer is None:
                self._limits.check_caller(caller)
            if self._counts_repeats(caller, model):
                await self._repeats.check_room(caller, intent.ids)
            return self._limits.check(caller, intent, is_limited=self._is_limited(caller, model), opens=opens)
        except Denied:
            self._party.audit.denials.add(str(caller), "classify", model.model)
            raise

    def _counts_repeats(self, caller: Identity, model: Model) -> bool:
        """A helper holds no IDs."""
        return _is_own_layer(caller, model) and self._party.name not in self._party.grid.helper_names

    def _is_limited(self, caller: Identity, model: Model) -> bool:
        return model.layer is None or _is_own_layer(caller, model) or self._policy.limits_other_layers

    async def admit(self, caller: Identity, model: Model, intent: Intent, opens: Sequence[str] = ()) -> None:
        """Count one request against the caller's allowance and record it, or deny it."""
        await self.check(caller, model, intent, opens)
        if self._is_limited(caller, model):
            self._limits.spend(caller, intent.ids)
        if self._counts_repeats(caller, model):
            self._repeats.take_room(caller, intent.ids)
        marks: dict[str, Any] = {"with_facts": True} if intent.with_facts else {}
        marks |= {"explained": list(opens)} if opens else {}
        self._party.audit.record("classify", model.model, by=str(caller), ids=intent.ids, **marks)

    def refuse_step(self, asker: Identity, model: Model) -> NoReturn:
        self._party.audit.denials.add(str(asker), "classify", model.model)
        raise Denied(
            f"{self._party.name} gives scores only at its `policy.classify.margin_step` of "
            f"{self._policy.margin_step:g}, and {asker} asked for finer ones. Ask again, from release 0.3 or later."
        )

    async def may_leave(self, caller: Identity, model: Model, ids: list[str]) -> tuple[list[str], list[str]]:
        """At the asker: the IDs that it does not withhold itself, and those that the caller has used up."""
        used_up = await self._repeats.used_up(caller, ids)
        barred = await self.records.withheld(model, ids) | await self.records.suspected(model, ids)
        return list(compress(ids, ~(barred | used_up))), list(compress(ids, used_up))

    def note_used_up(self, caller: Identity, model: Model, ids: list[str]) -> None:
        self._repeats.note(caller, ids)
        self._record_repeats(caller, model, len(ids))

    async def look_up(
        self,
        caller: Identity,
        model: Model,
        ids: Sequence[str],
        given: Given | None,
        *,
        needs_record: bool,
        counted: Container[str] = (),
    ) -> Found:
        """`Records.look_up`, counting a repeat of each ID that this party holds, unless this query has `counted` it."""
        found = await self.records.look_up(model, ids, given, needs_record=needs_record)
        due = found.usable & np.array([record not in counted for record in ids], bool)
        if not found.codes:  # then it has called every ID usable, without looking
            due &= await self._holds(model, ids, given or {})
        past = np.zeros(len(ids), bool)
        past[due] = await self._repeats.count(caller, list(compress(ids, due)))
        if not past.any():
            return found
        self._record_repeats(caller, model, int(past.sum()))
        codes = {attribute: np.where(past, UNSEEN, own) for attribute, own in found.codes.items()}
        return replace(found, codes=codes, withheld=found.withheld | past)

    async def _holds(self, model: Model, ids: Sequence[str], given: Given) -> Array:
        held = np.array([record in given for record in ids], bool)
        if self._repeats.bound is not None and not held.all():
            source = self._party.config.named(model.table_name).records_source
            if source and (not isinstance(source, Path) or source.exists()):
                held |= (await self.records.look_up(model, ids, needs_record=True)).usable
        return held

    def _record_repeats(self, caller: Identity, model: Model, withheld: int) -> None:
        if withheld:
            self._party.audit.record("repeats", model.model, by=str(caller), withheld=withheld)
