"""The learning curve: the loss on the held-out rows after each tree, in words, in the terminal and as a chart."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from partyd.evaluation.metrics import unit_of
from partyd.evaluation.report.charts import Axis, Chart
from partyd.evaluation.result import figure
from partyd.learners.boosting.model import BoostedView, Validation
from partyd.model.render.words import counted
from partyd.reporting.held_out import loss_without_trees

_WIDTH, _HEIGHT = 56, 8  # in characters
_EIGHTHS = " ▁▂▃▄▅▆▇█"


@dataclass(frozen=True)
class Curve:
    name: str  # of the loss
    losses: list[float]  # by the number of trees, from none
    kept: int
    stops_early: bool

    @classmethod
    def of(cls, view: BoostedView, told: Validation) -> Self:
        name = "mean squared error" if not view.classes else "log loss" if view.margins == 1 else "summed log loss"
        losses = [loss_without_trees(view, told), *told.loss]
        return cls(name, losses, len(view.trees), bool(view.options.get("early_stopping")))

    @property
    def grown(self) -> int:
        return len(self.losses) - 1

    def summary(self) -> str:
        marks = [f"{figure(self.losses[0])} with no tree", f"{figure(self.losses[self.kept])} with {self.kept:,} kept"]
        marks += [f"{figure(self.losses[-1])} with all {self.grown:,}"] if self.grown > self.kept else []
        return f"The {self.name} is {', '.join(marks)}."

    def advice(self) -> list[str]:
        best = int(np.argmin(self.losses))
        if not best:
            return ["No number of trees does better on the held-out rows than a model without any."]
        if best == self.grown:
            return ["The loss was least at the last tree, so more --trees may lower it."]
        if self.losses[best] < self.losses[self.kept] and not self.stops_early:
            return [f"The loss was least after {counted(best, 'tree')}. --early-stopping keeps no more than that."]
        return []

    def lines(self) -> list[str]:
        """The summary, over bars from the least loss up to the greatest. With many trees, some get no bar."""
        trees = np.linspace(0, self.grown, _WIDTH).round().astype(int)
        mark = round(self.kept / self.grown * (_WIDTH - 1))
        trees[mark] = self.kept
        losses = np.array(self.losses) / unit_of(np.array(self.losses))
        spread = float(losses.max() - losses.min()) or 1
        heights = 1 + ((losses[trees] - losses.min()) / spread * (8 * _HEIGHT - 1)).round().astype(int)
        labels = {_HEIGHT - 1: figure(max(self.losses)), 0: figure(min(self.losses))}
        margin = max(map(len, labels.values()))
        rows = [
            f"{labels.get(row, ''):>{margin}} │" + "".join(_EIGHTHS[fill] for fill in (heights - 8 * row).clip(0, 8))
            for row in reversed(range(_HEIGHT))
        ]
        axis = f"{'':{margin}} └{'─' * mark}▲{'─' * (_WIDTH - mark - 1)} {counted(self.grown, 'tree')}"
        caption = f"{'':{margin + 2 + mark}}{self.kept:,} kept"
        return [self.summary(), *(row.rstrip() for row in rows), axis, caption]

    def chart(self) -> Chart:
        unit = unit_of(np.array(self.losses))
        losses = np.array(self.losses) / unit
        x = Axis.covering("trees", 0, max(self.grown, 5))
        chart = Chart(x, Axis.covering(self.name, *losses.tolist(), unit=unit))
        chart.line([self.kept] * 2, [chart.y.low, chart.y.high], "guide")
        if self.grown > self.kept:
            chart.line(range(self.kept, self.grown + 1), losses[self.kept :], "s1")
        chart.line(range(self.kept + 1), losses[: self.kept + 1], "s0")
        chart.dots([self.kept], [losses[self.kept]], "s0")
        return chart
