"""The kinds of value that a term can have. A `rule` finishes a sentence that starts with the term's flag."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Whole:
    least: int = 0
    most: int = 2**32 - 1

    @property
    def rule(self) -> str:
        return f"must be from {self.least:,} to {self.most:,}"

    def allows(self, value: int) -> bool:
        return self.least <= value <= self.most


@dataclass(frozen=True)
class Real:
    """Its range is the learner's."""

    rule = "must be a number"

    def allows(self, value: float) -> bool:
        return not math.isnan(value)


@dataclass(frozen=True)
class Chance:
    example: float

    @property
    def rule(self) -> str:
        return f"must be above 0 and below 1, such as {self.example}"

    def allows(self, value: float) -> bool:
        return 0 < value < 1


@dataclass(frozen=True)
class Choice:
    words: tuple[str, ...]

    @property
    def rule(self) -> str:
        return f"is {' or '.join(self.words)}"

    def allows(self, value: str) -> bool:
        return value in self.words


Values = Whole | Real | Chance | Choice
