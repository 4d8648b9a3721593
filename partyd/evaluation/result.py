"""What every kind of evaluation gives: measures beside their baselines, as text and as JSON."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

from partyd.base.errors import ConfigError
from partyd.base.text import table_lines


def figure(value: float | None) -> str:
    """A measure for people: three decimals, and three digits or more whatever its size."""
    if value is None:
        return "-"
    if value == 0 or 0.01 <= abs(value) < 1000:
        return f"{value + 0.0:.3f}"
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.3g}"


@dataclass(frozen=True)
class Measure:
    key: str  # in JSON
    name: str
    value: float | None
    baseline: float | None  # of a model that reads no attribute
    decimals: int | None = None  # past which digits mean nothing

    def texts(self) -> list[str]:
        """The value and the baseline."""
        pair = self.value, self.baseline
        return [figure(round(one, self.decimals) if one and self.decimals else one) for one in pair]


@dataclass(kw_only=True, eq=False)
class Evaluation(ABC):
    unanswered: int = 0  # records that some party lacks
    withheld: int = 0  # those of them that it has, but withholds as training rows or repeats
    unlabelled: int = 0

    @property
    @abstractmethod
    def records(self) -> int:
        """How many were compared."""

    @abstractmethod
    def measures(self) -> list[Measure]:
        """The first is the one to quote."""

    def _joined(self, other: Self) -> Self:
        """With the other's compared records as well. One that is pooled over all layers has no other."""
        raise NotImplementedError(type(self).__name__)

    @abstractmethod
    def to_json(self) -> dict[str, Any]: ...

    @abstractmethod
    def text(self) -> str: ...

    @abstractmethod
    def subject(self) -> str:
        """A sentence on how to read the measures."""

    def warnings(self) -> list[str]:
        """What the measures could hide."""
        return []

    def about(self, positive: str) -> Self:
        """The same, ranking this class against the rest."""
        raise ConfigError("--positive applies only to a boosted model of classes. Leave it out.")

    def __add__(self, other: Self) -> Self:
        counts = {key: getattr(self, key) + getattr(other, key) for key in ("unanswered", "withheld", "unlabelled")}
        return replace(self._joined(other), **counts)

    def left_out(self) -> str:
        if not (self.unanswered or self.unlabelled):
            return ""
        lacking = f"{self.unanswered - self.withheld:,} that some party lacks"
        withheld = f", {self.withheld:,} that some party withholds" * bool(self.withheld)
        return f"left out: {self.unlabelled:,} without a label, {lacking}{withheld}"

    def _counts(self) -> dict[str, int]:
        return {"records": self.records, "unanswered": self.unanswered, "unlabelled": self.unlabelled}

    def _measures_json(self) -> dict[str, Any]:
        measures = self.measures()
        return {one.key: one.value for one in measures} | {"baselines": {one.key: one.baseline for one in measures}}

    def _measure_lines(self) -> list[str]:
        rows = [[one.name, *one.texts()] for one in self.measures()]
        return table_lines([["", "model", "baseline"], *rows])

    def _paragraphs(self, *blocks: list[str]) -> str:
        return "\n\n".join(filter(None, [*map("\n".join, blocks), self.left_out()]))


class Sheet(NamedTuple):
    """A table for the terminal or a page. Users' text in it is not escaped yet."""

    key: str
    title: str
    note: str
    rows: list[list[str]]  # the first is the header

    def lines(self) -> list[str]:
        return [f"{self.title}. {self.note}", *table_lines(self.rows)]


def measure_rows(heading: str, results: Mapping[str, Evaluation | None]) -> list[list[str]]:
    """A header, and a row for each result with every measure that any of them has."""
    found = {name: result.measures() if result else [] for name, result in results.items()}
    names = list(dict.fromkeys(one.name for measures in found.values() for one in measures))
    texts = {name: {one.name: one.texts()[0] for one in measures} for name, measures in found.items()}
    return [[heading, *names], *([name, *(own.get(key, "-") for key in names)] for name, own in texts.items())]


def some(names: list[str]) -> str:
    """Up to three of users' texts, for a message."""
    return ", ".join(repr(name[:80]) for name in names[:3]) + (f" and {len(names) - 3:,} more" if names[3:] else "")
