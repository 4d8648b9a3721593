"""A reader that has the open model, and the partner's table without its IDs. So it learns about the most that one can.

It guesses a person's facts by those of the partner's rows that would have got the same answer.
"""

from typing import Any

import numpy as np

from benchmarks.harness import Rows
from benchmarks.outputs.customers import OWN, PARTNERS, Customers
from partyd.crypto.arrays import Array
from tests.support.explaining import shapley

NAMES, REASONS = [*PARTNERS, *OWN], 4


class Reader:
    def __init__(self, model: dict[str, Any], training: Customers, everyone: Customers) -> None:
        self._model, self._trees = model, [(tree["tests"], np.ravel(tree["leaves"])) for tree in model["trees"]]
        self._tested = [model["tests"][test] for tests, _ in self._trees for test in tests]
        reached = self._leaves(PARTNERS, training.partners) | self._leaves(OWN, training.own)
        self._shares = [np.bincount(one, minlength=16) / len(one) for one in reached.T]
        # Rows with the same outcomes get the same answers, and so count together.
        self._candidates, groups = np.unique(self._leaves(PARTNERS, everyone.partners), axis=0, return_inverse=True)
        self._rows = np.bincount(groups)
        self._with_secret = {name: np.bincount(groups, has) for name, has in everyone.secrets.items()}

    def _leaves(self, names: list[str], rows: Rows) -> Array:
        """By row and tree: the bits of the leaf's position that these attributes decide."""
        records = [dict(zip(names, row, strict=True)) for row in rows]
        passes = [[_passes(test, record) for test in self._tested] for record in records]
        return np.reshape(passes, (len(rows), len(self._trees), -1)) @ np.array([8, 4, 2, 1])

    def foresee(self, own: Rows) -> tuple[Array, Array]:
        """By person and candidate: the margin, and each attribute's contribution."""
        reached = self._leaves(OWN, own)[:, None] | self._candidates
        margins = np.full(reached.shape[:2], self._model["base"][0])
        amounts = np.zeros((*margins.shape, len(NAMES)))
        for number, (tests, leaves) in enumerate(self._trees):
            margins += leaves[reached[..., number]]
            marks = np.eye(len(NAMES))[[NAMES.index(self._model["tests"][test]["attribute"]) for test in tests]]
            amounts += (shapley(leaves, self._shares[number]) @ marks)[reached[..., number]]
        return margins, amounts

    def learns(self, differences: Array, people: Customers) -> list[str]:
        """The bits by which an answer narrows the partner's rows down, and the share guessed right of each secret.

        `differences` counts, by person and candidate, the places in which the foreseen answer is not the one given.
        """
        least = differences.min(axis=1, keepdims=True)
        if np.mean(least == 0) < 0.8:
            raise SystemExit(f"The open model foresees only {np.mean(least == 0):.0%} of the daemons' answers.")
        fits = differences == least
        rows = fits @ self._rows
        right = [(2 * fits @ self._with_secret[name] > rows) == truth for name, truth in people.secrets.items()]
        return [f"{np.log2(self._rows.sum() / rows).mean():.1f}", *(f"{np.mean(one):.0%}" for one in right)]

    def learns_from_outcomes(self, people: Customers) -> list[str]:
        """If it were told how each of the partner's tests came out, on which every answer depends."""
        return self.learns((self._leaves(PARTNERS, people.partners)[:, None] != self._candidates).sum(axis=-1), people)


def _passes(test: dict[str, Any], record: dict[str, str]) -> bool:
    if (cell := record.get(test["attribute"])) is None or "equals" in test:
        return cell is not None and cell == test["equals"]
    return bool(cell) and bool((cell if isinstance(test["at_most"], str) else float(cell)) <= test["at_most"])


def foreseen(kind: str, parts: int, margins: Array, amounts: Array) -> Array:
    """Each answer as a row of whole numbers."""
    if kind == "label":
        return margins[..., None] > 0
    if kind == "score":
        return np.floor(margins[..., None] * parts + 0.5)
    if kind == "contributions":
        partners, own = np.split(amounts, [len(PARTNERS)], axis=-1)
        return np.floor(np.concatenate([partners.sum(axis=-1, keepdims=True), own], axis=-1) * parts + 0.5)
    steps = np.floor(amounts * parts + 0.5)
    greatest = np.argsort(-steps, axis=-1, kind="stable")[..., :REASONS]
    return np.where(np.take_along_axis(steps, greatest, -1) > 0, greatest, -1)
