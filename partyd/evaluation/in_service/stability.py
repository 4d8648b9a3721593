"""The population stability index (PSI): how far some records' shares of bands are from those of earlier rows."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from partyd.crypto.arrays import Array
from partyd.evaluation.run import chances_of
from partyd.learners.boosting.model import BINS_A_UNIT, FINEST_STEP, MARGIN_BINS, BoostedView
from partyd.model.model import Model
from partyd.table import Domain

MODERATE, LARGE = 0.1, 0.25  # the usual marks in credit scoring
NOTE = f"A PSI under {MODERATE} is stable, and one over {LARGE} a large shift. Few records give a high one by chance."

_RARE = 0.01  # texts with less than this share of training's rows make one band
_NORMAL_99 = 2.326


@dataclass(frozen=True)
class Shift:
    psi: float
    chance: float  # records from an unchanged population give less, 99 times in 100

    @classmethod
    def of(cls, earlier: Array, now: Array) -> Self | None:
        """From the counts in each band. One that is empty on one side only has half a record there."""
        earlier, now = (counts[(earlier > 0) | (now > 0)] for counts in (earlier, now))
        if not earlier.sum() or not now.sum():
            return None
        before, after = (np.maximum(counts, 0.5) / counts.sum() for counts in (earlier, now))
        # Unchanged, the index is about (1/n + 1/m) times a chi-square, whose cube root is about normal.
        freedom = max(len(now) - 1, 1)
        variance = 2 / (9 * freedom)
        chi_square = freedom * (1 - variance + _NORMAL_99 * math.sqrt(variance)) ** 3
        index = np.sum((after - before) * np.log(after / before))
        return cls(float(index), float(chi_square * (1 / earlier.sum() + 1 / now.sum())))

    @property
    def verdict(self) -> str:
        if self.psi < MODERATE:
            return "stable"
        return "too few records" if self.psi <= self.chance else "large shift" if self.psi > LARGE else "shift"

    @property
    def is_notable(self) -> bool:
        return self.psi >= MODERATE and self.psi > self.chance

    def to_json(self) -> dict[str, Any]:
        return {"psi": self.psi, "chance": self.chance, "verdict": self.verdict}


def shift_text(shift: Shift | None) -> str:
    return "-" if shift is None else f"{shift.psi:.3f} {shift.verdict}"


def tenths(counts: Array) -> Array:
    """A band for each of some ordered bins, so that about a tenth of the rows are in each. An empty bin joins one."""
    middles = (counts.cumsum() - counts / 2) / max(counts.sum(), 1)
    held = np.flatnonzero(counts)
    if not len(held):
        return np.zeros(len(counts), int)
    nearest = held[(np.searchsorted(held, np.arange(len(counts)), "right") - 1).clip(0)]
    bands: Array = (middles[nearest] * 10).astype(int)
    return bands


def has_score_reference(view: Model) -> bool:
    """Validation counts the scores of classes, and not those of a number."""
    return isinstance(view, BoostedView) and bool(view.validation and view.validation.counts)


def score_shift(view: Model, chances: Array) -> Shift | None:
    """Against the held-out rows: for two classes in tenths of their scores, and for more by the likeliest class."""
    if not has_score_reference(view) or not len(chances):
        return None
    assert isinstance(view, BoostedView) and view.validation
    earlier = np.sum(view.validation.counts, axis=0)
    if len(view.classes) > 2:
        return Shift.of(earlier, np.bincount(chances.argmax(axis=1), minlength=len(earlier)))
    bands = tenths(earlier)
    return Shift.of(np.bincount(bands, earlier, 10), np.bincount(bands, _by_bin(view, chances[:, 1], earlier), 10))


def _by_bin(view: BoostedView, chances: Array, earlier: Array) -> Array:
    """Validation bins exact margins, and a score is rounded. So one on a border is shared as its two bins were.

    If all are on borders, a policy's step has put them there, and validation's too.
    """
    borders = (np.arange(1, MARGIN_BINS) - MARGIN_BINS // 2)[:, None] / BINS_A_UNIT
    upper, lower = (np.searchsorted(chances_of(view, borders + by * FINEST_STEP)[:, 1], chances) for by in (-0.5, 0.5))
    both = earlier[lower] + earlier[upper]
    under = earlier[lower] / np.maximum(both, 1) * np.any(lower == upper)
    counts: Array = np.bincount(lower, under, MARGIN_BINS) + np.bincount(upper, 1 - under, MARGIN_BINS)
    return counts


def attribute_shift(domain: Domain, trained: list[int], codes: Array, *, with_gaps: bool = True) -> Shift | None:
    """Bins go by tenths. A text has its own band, and so has all that is new to the model or unreadable."""
    earlier = np.array(trained)
    if not with_gaps and "" in domain.texts:
        earlier[gap := domain.bins + domain.texts.index("")] = 0
        codes = codes[codes != gap]
    texts, rare, new = earlier[domain.bins :], 10, 11
    own = np.where(texts < _RARE * earlier.sum(), rare, new + 1 + np.arange(len(texts)))
    bands, size = np.r_[tenths(earlier[: domain.bins]), own, new], new + 1 + len(texts)
    return Shift.of(np.bincount(bands[:-1], earlier, size), np.bincount(bands[codes.clip(-1)], minlength=size))
