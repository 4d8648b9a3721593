"""The kinds of value that a term can have. A `rule` finishes a sentence that starts with the term's flag."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

NAME = r"[A-Za-z0-9][A-Za-z0-9._-]{0,63}"
NAME_RULE = "up to 64 letters, digits, dots, hyphens and underscores, starting with a letter or digit"


class _Kind:
    def shown(self, field: Any) -> Any:
        """A field's value as JSON and a stored model have it. Two ways to write one value give the same."""
        return field

    def as_field(self, shown: Any) -> Any:
        return shown


@dataclass(frozen=True)
class Whole(_Kind):
    least: int = 0
    most: int = 2**32 - 1

    @property
    def rule(self) -> str:
        return f"must be from {self.least:,} to {self.most:,}"

    def allows(self, value: int) -> bool:
        return self.least <= value <= self.most


@dataclass(frozen=True)
class Real(_Kind):
    """Its range is the learner's."""

    rule = "must be a number"

    def allows(self, value: float) -> bool:
        return not math.isnan(value)


@dataclass(frozen=True)
class Chance(_Kind):
    example: float

    @property
    def rule(self) -> str:
        return f"must be above 0 and below 1, such as {self.example}"

    def allows(self, value: float) -> bool:
        return 0 < value < 1


@dataclass(frozen=True)
class Share(_Kind):
    example: float

    @property
    def rule(self) -> str:
        return f"must be above 0 and at most 1, such as {self.example}"

    def allows(self, value: float) -> bool:
        return 0 < value <= 1


@dataclass(frozen=True)
class ShareOrWord(_Kind):
    """Its field is text."""

    most: float
    word: str
    example: float

    @property
    def rule(self) -> str:
        return f"must be a share above 0 and at most {self.most}, such as {self.example}, or the word {self.word}"

    def shown(self, field: str) -> float | str:
        with suppress(ValueError):
            if math.isfinite(share := float(field)):
                return share
        return field

    def as_field(self, shown: float | str) -> str:
        return str(shown)

    def allows(self, value: str) -> bool:
        share = self.shown(value)
        return share == self.word if isinstance(share, str) else 0 < share <= self.most


@dataclass(frozen=True)
class Choice(_Kind):
    words: tuple[str, ...]

    @property
    def rule(self) -> str:
        return f"is {' or '.join(self.words)}"

    def allows(self, value: str) -> bool:
        return value in self.words


@dataclass(frozen=True)
class Switch(_Kind):
    rule = "takes no value"

    def allows(self, value: bool) -> bool:
        return value


class Repeated(_Kind):
    """Its flag may be given several times, in any order."""

    def shown(self, field: Sequence[Any]) -> list[Any]:
        return sorted(set(field))


@dataclass(frozen=True)
class Columns(Repeated):
    rule = "takes the number of a column of the grid, from 1"

    def allows(self, value: Sequence[int]) -> bool:
        return all(column >= 1 for column in value)


@dataclass(frozen=True)
class NamesByColumn(Repeated):
    rule = f"takes the number of a column of the grid, `=` and a name, such as 2=wide. A name has {NAME_RULE}"

    def allows(self, value: Sequence[str]) -> bool:
        return all(re.fullmatch(f"[1-9][0-9]{{0,2}}={NAME}", entry) for entry in value)


Values = Whole | Real | Chance | Share | ShareOrWord | Choice | Switch | Columns | NamesByColumn
