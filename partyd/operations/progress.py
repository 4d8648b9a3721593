"""How far a session has come, from this member's own checkpoints or its finished model."""

from dataclasses import dataclass, field

import msgspec

from partyd.config import PartyConfig
from partyd.evaluation.report.charts import Axis, Chart
from partyd.evaluation.result import figure
from partyd.learners.store import ModelStore
from partyd.reporting.curve import Curve
from partyd.reporting.report import Report
from partyd.terms.store import SessionStore
from partyd.wire.pb.session_pb2 import SessionInfo


class _Round(msgspec.Struct):
    """All that is read of any learner's checkpoint."""

    loss: float | None = None  # only the class column is ever told it


@dataclass(frozen=True)
class Progress:
    rounds: int | None  # that are done. A finished ID3 tree does not say
    most_rounds: int | None  # for boosting, where a round is a tree
    loss_name: str = ""
    losses: list[float] = field(default_factory=list)  # on the held-out rows, after each tree
    curve: Curve | None = None  # once the model is stored

    def chart(self) -> Chart | None:
        if self.curve or not self.losses:
            return self.curve.chart() if self.curve else None
        trees = Axis.covering("trees", 0, max(self.most_rounds or 0, 5))
        chart = Chart(trees, Axis.covering(self.loss_name, *self.losses))
        chart.line(range(1, len(self.losses) + 1), self.losses, "s0")
        chart.dots([len(self.losses)], self.losses[-1:], "s0")
        return chart

    def loss_text(self) -> str:
        if self.curve or not self.losses:
            return self.curve.summary() if self.curve else ""
        return f"On the held-out rows, the {self.loss_name} is {figure(self.losses[-1])} so far."

    def __str__(self) -> str:
        if self.rounds is None:
            return "The tree is complete"
        return (
            f"{self.rounds:,} of {self.most_rounds:,} trees" if self.most_rounds else f"{self.rounds:,} round(s) done"
        )


def progress(config: PartyConfig, session: SessionInfo) -> Progress:
    terms = session.terms
    if session.state == "finished":
        report = Report.of(ModelStore(config.state).load(terms.name))
        grown, curve = report.size.get("trees_grown"), report.held_out.curve if report.held_out else None
        if curve:
            return Progress(grown, terms.trees, curve.name, curve.losses[1:], curve)
        return Progress(grown, terms.trees or None)
    _, rounds = SessionStore(config.state).journal(terms.name, _Round).read(terms.id)
    losses = [one.loss for one in rounds if one.loss is not None]
    name = "scaled squared error" if terms.task == "regress" else "log loss"
    return Progress(len(rounds), terms.trees or None, name if losses else "", losses)
