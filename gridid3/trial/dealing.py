"""Which column of a trial grid holds each of an estimator's features, and with which keys of `data`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from gridid3.trial.features import Categories, Floats, as_column
from gridid3.trial.fitting import WEIGHT, Holding
from partyd.table import Column
from partyd.trial.split import deal

Feature = str | int  # a name, or a position


@dataclass(frozen=True)
class Features:
    given: list[str]  # as the caller names them, if it does
    names: list[str]  # as the parties do
    categories: Categories

    def position(self, feature: Feature, parameter: str) -> int:
        if feature in self.given:
            return self.given.index(str(feature))
        if isinstance(feature, Integral) and 0 <= feature < len(self.names):
            return int(feature)
        raise ValueError(f"`{parameter}` names {feature!r}, which is neither a feature's name nor its position.")

    def blocks(self, columns: int | Sequence[Sequence[Feature]]) -> list[list[int]]:
        everything = list(range(len(self.names)))
        if not isinstance(columns, Sequence):
            if len(everything) < columns - 1:
                raise ValueError(f"X has {len(everything)} feature(s), too few for {columns} columns.")
            return [everything[block] for block in deal(len(everything), columns)]
        if any(isinstance(held, str | Integral) for held in columns):
            raise ValueError('`columns` is a number, or a list of features for each column: [["age"], ["debt"]].')
        blocks = [[self.position(one, "columns") for one in held] for held in columns]
        if sorted(at for block in blocks for at in block) != everything or not all(blocks[:-1]):
            raise ValueError("`columns` must list each feature once, and only its last list may be empty.")
        return blocks

    def directions(self, monotone: Mapping[Feature, str]) -> dict[str, str]:
        found = {}
        for feature, way in monotone.items():
            at = self.position(feature, "monotone")
            if way not in ("increasing", "decreasing") or self.categories[at] is not None:
                raise ValueError(f'`monotone` of {feature!r} needs a number or date, and "increasing" or "decreasing".')
            found[self.names[at]] = way
        return found

    def holdings(
        self, blocks: list[list[int]], matrix: Floats, label: Column, weights: Floats | None, ways: dict[str, str]
    ) -> list[Holding]:
        dealt = []
        for block in blocks:
            kinds = {self.names[at]: "number" if self.categories[at] is None else "nominal" for at in block}
            keys: dict[str, Any] = {"kinds": kinds, "monotone": {name: ways[name] for name in kinds if name in ways}}
            dealt.append(Holding([as_column(self.names[at], matrix[:, at]) for at in block], keys))
        dealt[-1].columns.append(label)
        if weights is not None:
            dealt[-1].columns.append(as_column(WEIGHT, weights))
            dealt[-1].keys["weight"] = WEIGHT
        return dealt
