"""One party's part in one attempt at a session, from preparing to the finished model."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, Self

import numpy as np

from partyd.base.tasks import both
from partyd.grid.grid_file import Grid
from partyd.model.model import Model
from partyd.protocols.context import Context
from partyd.protocols.keys import PairKeys, share_of_zero
from partyd.protocols.pair.ot import connect
from partyd.table import Table
from partyd.table.meaning.kept import Meaning
from partyd.terms.building import MARKED
from partyd.terms.session import options_of
from partyd.training import disclosure, export_keys, forecast
from partyd.training.learner import Learner, RoundResult
from partyd.training.prepared import CodedTable, LocalOptions
from partyd.training.preparing.prepare import prepare
from partyd.wire.pb.session_pb2 import Forecast, Terms


def checkpoint_type(kind: type[Learner[Any]]) -> type[Any]:
    """What a finished round of this learner leaves on record."""
    learners_own: type = kind.checkpoint_type
    return export_keys.keyed_type(learners_own)


def _meaning(table: Table | None, coded: CodedTable) -> Meaning:
    if table is None or not table.columns:
        return Meaning()
    label = [table.label.name] if table.label else []
    return Meaning.of(table.columns[0].settings, [*(domain.name for domain in coded.domains), *label])


def _value_rows(coded: CodedTable) -> list[list[int]]:
    pairs = zip(coded.domains, coded.codes, strict=True)
    return [np.bincount(codes, minlength=domain.size).tolist() for domain, codes in pairs]


def _note_columns(table: Table | None, terms: Terms) -> dict[str, str]:
    used = {"weight": terms.weighted, "validation": terms.validation == MARKED}
    return {key: column.name for key, column in table.notes.items() if used[key]} if table else {}


@dataclass(repr=False)
class Training:
    ctx: Context
    learner: Learner[Any]
    export_keys: PairKeys
    meaning: Meaning
    value_rows: list[list[int]]
    note_columns: dict[str, str]

    @classmethod
    async def start(
        cls,
        ctx: Context,
        kind: type[Learner[Any]],
        grid: Grid,
        terms: Terms,
        table: Table | None,
        local: LocalOptions,
        done: list[Any],
    ) -> Self:
        """`done` has the checkpoints of the rounds that earlier attempts finished."""
        judges, prepared = await both(
            connect(ctx.at("judges"), grid.judge_pair),
            prepare(ctx.at("prepare"), grid, terms, table, local, kind.needs(terms)),
        )
        learner = kind(prepared, judges)
        await learner.start(ctx.at("tables"), [export_keys.without_keys(one, kind.checkpoint_type) for one in done])
        keys = export_keys.agree(ctx.at("export-keys"), prepared, done)
        coded = prepared.table
        return cls(ctx, learner, keys, _meaning(table, coded), _value_rows(coded), _note_columns(table, terms))

    @property
    def batch_limit(self) -> int:
        return self.learner.batch_limit

    def forecast(self, costs: forecast.Costs) -> Forecast:
        prepared = self.learner.prepared
        return forecast.of_prepared(costs, prepared.grid, prepared.terms, prepared.census)

    async def round(self, number: int, steps: list[int]) -> RoundResult[Any]:
        result = await self.learner.round(self.ctx.at(f"round-{number}"), steps)
        if number == 1:
            result.checkpoint = export_keys.with_keys(result.checkpoint, self.export_keys)
        return result

    def masked_costs(self, occasion: str) -> list[int]:
        """This attempt's costs so far. A single party's would hint at its set sizes, so only the sum can be read."""
        keys, costs = self.learner.prepared.pair_keys, np.array(self.ctx.meter.words, np.uint64)
        mask = share_of_zero(self.ctx.at(f"costs-{occasion}"), keys, partners=keys, like=costs)
        masked: list[int] = (costs + mask).tolist()
        return masked

    def finish(self) -> Model:
        prepared = self.learner.prepared
        grid, seat, terms = prepared.grid, prepared.seat, prepared.terms
        heading = {
            "model": terms.name,
            "id": terms.id,
            "trained": datetime.now(UTC).isoformat(timespec="seconds"),
            "options": options_of(terms),
            "party": seat.name,
            "column": seat.column or None,
            "layer": seat.layer or None,
            "grid": [grid.layer(layer) for layer in range(1, grid.layers + 1)],
            "roles": disclosure.roles(grid, terms, prepared.judges),
            "disclosures": disclosure.disclosures(grid, terms),
            "coalitions": disclosure.coalitions(grid, terms, seat.name),
            "domains": prepared.table.domains,
            "export_keys": self.export_keys,
            "dealing": grid.dealing,
            "label_epsilon": prepared.label_epsilon,
            "purpose": terms.purpose,
            "note_columns": self.note_columns,
            "meaning": self.meaning,
            "value_rows": self.value_rows,
        }
        return self.learner.finish(heading)
