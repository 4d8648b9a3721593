"""Whether today's records are like those that a model was built on. It needs no labels."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from partyd.base.errors import ConfigError, DataError
from partyd.config import PartyConfig
from partyd.crypto.arrays import Array
from partyd.evaluation.asking import Question, ask
from partyd.evaluation.in_service import stability
from partyd.evaluation.in_service.groups import group_name, groups_of
from partyd.evaluation.in_service.own_facts import facts_in
from partyd.evaluation.in_service.stability import Shift, attribute_shift, has_score_reference, score_shift
from partyd.evaluation.result import Sheet, some
from partyd.evaluation.run import records_source
from partyd.model.meaning import meaning_today, reader_of
from partyd.model.model import Model
from partyd.table import Table
from partyd.table.meaning.reader import read_written
from partyd.table.meaning.values import read_values


@dataclass
class Population:
    model: str
    records: int
    attributes: dict[str, Shift | None]  # against this party's training rows
    used: list[str]  # those of them that the model tests
    scores: Shift | None  # against the held-out rows of all layers
    groups: dict[str, "Population"] = field(default_factory=dict)

    def to_json(self) -> dict[str, Any]:
        attributes = [
            {"name": name, "used": name in self.used, **(one.to_json() if one else {"psi": None})}
            for name, one in self.attributes.items()
        ]
        groups = [{"value": value, **one.to_json()} for value, one in self.groups.items()]
        found = {"records": self.records, "scores": self.scores and self.scores.to_json(), "attributes": attributes}
        return found | ({"groups": groups} if groups else {})

    def sheet(self) -> Sheet:
        every = [self, *self.groups.values()]
        rows = [["", "all", *map(group_name, self.groups)], ["records", *(f"{one.records:,}" for one in every)]]
        rows += [["scores", *(stability.shift_text(one.scores) for one in every)]] if self.scores else []
        for name in sorted(self.attributes, key=lambda name: -getattr(self.attributes[name], "psi", 0)):
            shown = name if name in self.used else f"{name} (unused)"
            rows.append([shown, *(stability.shift_text(one.attributes[name]) for one in every)])
        return Sheet("stability", f"Stability for {self.model}", stability.NOTE, rows)

    def warnings(self) -> list[str]:
        moved = [name for name in self.used if (one := self.attributes[name]) and one.is_notable]
        lines = ["The scores have shifted since validation."] if self.scores and self.scores.is_notable else []
        return lines + ([f"The model uses {some(moved)}, whose values have shifted since training."] if moved else [])


def population(
    config: PartyConfig, view: Model, records: Path | None, by: str | None, scores: bool, warn: Callable[[str], None]
) -> Population:
    """For a model that passes `check_has_references`. Without `scores`, no other party is asked or told anything."""
    data, names = config.named(view.table_name), [domain.name for domain in view.domains]
    needed = [*names, *([by] if by else [])]
    table = read_written(records_source(config, view, records), data, data.id, data.label, needed)
    for fault in table.faults.messages():
        warn(fault)
    if not table.ids:
        raise DataError(f"{table.path} has no records of this layer.")
    reader = reader_of(view, config.state, meaning_today(view, data, data.label))
    reader.of_table(table)  # which refuses a file without an attribute that the model uses
    read = {
        at: read_values(domain, column, reader.settings)
        for at, domain in enumerate(view.domains)
        if (column := table.column(domain.name))
    }
    # There, training's gaps also stand for people whom this party lacked, and its records cannot have those.
    with_gaps = not view.keeps_unmatched or view.column == len(view.grid[0])
    groups = groups_of(table, by, warn) if by is not None else {}
    chances = np.zeros((len(table.ids), 0))
    if scores:
        facts = facts_in(table, view, reader) if records else None
        chances = _chances(config, Question(view, table.ids, facts), table, warn)

    def among(rows: Array) -> Population:
        shifts = {}
        for at, values in read.items():
            entries = values.column.codes[rows]
            codes = values.codes[entries if with_gaps else entries[~values.gaps[entries]]]
            shifts[names[at]] = attribute_shift(view.domains[at], view.value_rows[at], codes, with_gaps=with_gaps)
        scored = chances[rows][np.isfinite(chances[rows]).all(axis=1)]
        return Population(view.model, len(rows), shifts, reader.names, score_shift(view, scored) if scores else None)

    whole = among(np.arange(len(table.ids)))
    whole.groups = {value: among(rows) for value, rows in groups.items()}
    return whole


def check_has_references(view: Model, scores: bool) -> None:
    if view.column is None:
        raise ConfigError(f"{view.party} is a helper, and has no records. Run `stability` at a party.")
    if len(view.value_rows) < len(view.domains):
        raise ConfigError(f"An earlier release trained {view.model}, and kept no counts of its values. Train it again.")
    if scores and not has_score_reference(view):
        raise ConfigError(
            "--scores compares with validation's scores, which only the class column has, of a boosted model of "
            "classes that was trained with --validation. Leave it out."
        )


def _chances(config: PartyConfig, question: Question, table: Table, warn: Callable[[str], None]) -> Array:
    """A row for each record, which is NaN if it got no answer."""
    (answers,) = ask(config, [question], warn, table.faults.messages())
    rows = {at: list(one.probabilities.values()) for at, one in enumerate(answers) if one.probabilities}
    if not rows:
        raise DataError("Some party lacks or withholds every record. Check `data.records` at each party of this layer.")
    if lacking := len(answers) - len(rows):
        warn(f"The scores leave out {lacking:,} record(s) that some party lacks or withholds.")
    chances = np.full((len(answers), len(next(iter(rows.values())))), np.nan)
    chances[list(rows)] = list(rows.values())
    return chances
