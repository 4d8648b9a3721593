"""The facts of a report. All come from this member's own view of the model, so it discloses nothing further."""

from dataclasses import asdict, dataclass
from typing import Any, Self

from partyd.evaluation.result import Evaluation
from partyd.learners.boosting.model import BoostedView
from partyd.learners.id3.model import View
from partyd.model.model import Model
from partyd.reporting.curve import Curve
from partyd.reporting.held_out import kept_measures

_OF_ONE_LAYER = ("records", "unanswered", "unlabelled")  # keys of `evaluate` that say nothing of held-out rows

NOISY_VALIDATION = (
    "Validation is on noisy labels, so its figures understate the model. `partyd evaluate` uses the true ones."
)

_DIRECTIONS = {1: "increasing", -1: "decreasing"}


@dataclass(frozen=True)
class Attribute:
    name: str
    kind: str
    values: int  # its bins and texts
    used: bool
    monotone: str | None  # the direction that the model keeps to


@dataclass(frozen=True)
class LayerRows:
    training: int
    held_out: int


@dataclass(frozen=True)
class HeldOut:
    curve: Curve
    measures: Evaluation

    def to_json(self) -> dict[str, Any]:
        measures = {key: value for key, value in self.measures.to_json().items() if key not in _OF_ONE_LAYER}
        first, *losses = self.curve.losses
        return {"rows": self.measures.records, "loss": losses, "loss_without_trees": first, **measures}


@dataclass(frozen=True)
class Report:
    view: Model
    size: dict[str, int]
    layer_rows: list[LayerRows]  # empty if the model does not say
    held_out: HeldOut | None  # under --validation, in the class column

    @classmethod
    def of(cls, view: Model) -> Self:
        if not isinstance(view, BoostedView):
            assert isinstance(view, View)
            return cls(view, _tree_size(view), [], None)
        size = {"trees": len(view.trees), "trees_grown": view.trees_grown or len(view.trees), "depth": view.depth}
        held = view.layer_held_out or [0] * len(view.layer_rows)
        layers = [LayerRows(rows - out, out) for rows, out in zip(view.layer_rows, held, strict=True)]
        told = view.validation
        return cls(view, size, layers, HeldOut(Curve.of(view, told), kept_measures(view, told)) if told else None)

    @property
    def table(self) -> str | None:
        """The config key of the table that this party trained on. A helper has none."""
        if self.view.column is None:
            return None
        name = self.view.table_name
        return "data" if name is None else f"tables.{name}"

    @property
    def attributes(self) -> list[Attribute]:
        used = self.view.used_attributes
        signs = dict(enumerate(self.view.directions)) if isinstance(self.view, BoostedView) else {}
        return [
            Attribute(one.name, one.kind, one.size, at in used, _DIRECTIONS.get(signs.get(at, 0)))
            for at, one in enumerate(self.view.domains)
        ]

    @property
    def rows(self) -> LayerRows | None:
        """Of all layers."""
        training, held_out = sum(one.training for one in self.layer_rows), sum(one.held_out for one in self.layer_rows)
        return LayerRows(training, held_out) if self.layer_rows else None

    @property
    def importance(self) -> dict[str, float] | None:
        """Under --explain: each own attribute's share of the gain."""
        if not isinstance(self.view, BoostedView) or not self.view.importance:
            return None
        return {one.name: share for one, share in zip(self.view.domains, self.view.importance.attributes, strict=True)}

    @property
    def columns(self) -> dict[str, float] | None:
        """The same for each column of the grid, by its number."""
        if not isinstance(self.view, BoostedView) or not self.view.importance:
            return None
        return {str(column): share for column, share in enumerate(self.view.importance.columns, 1)}

    def warnings(self) -> list[str]:
        if not self.held_out:
            return []
        noisy = [NOISY_VALIDATION] if self.view.label_epsilon else []
        return [*noisy, *self.held_out.measures.warnings(), *self.held_out.curve.advice()]

    def to_json(self) -> dict[str, Any]:
        view = self.view
        facts = {key: getattr(view, key) for key in ("model", "party", "column", "layer", "learner", "trained")}
        facts |= {"id": view.id, "purpose": view.purpose or None}
        data = {
            "grid": view.grid,
            "table": self.table,
            **{f"{key}_column": name for key, name in view.note_columns.items()},
            **({"label_epsilon": view.label_epsilon} if view.label_epsilon else {}),
            "attributes": list(map(asdict, self.attributes)),
            "rows": self.rows and asdict(self.rows),
            "layer_rows": list(map(asdict, self.layer_rows)),
        }
        validation = self.held_out.to_json() if self.held_out else None
        if validation and view.label_epsilon:
            validation["noisy_labels"] = True
        shares = {"importance": self.importance, "columns": self.columns}
        return {**facts, "terms": view.options, "data": data, **self.size, "validation": validation, **shares}


def _tree_size(view: View) -> dict[str, int]:
    level, depth = view.nodes[0].children, 0
    while level:
        level, depth = [child for node in level for child in view.nodes[node].children], depth + 1
    splits = sum(bool(node.children) for node in view.nodes)
    return {"decision_nodes": splits, "leaves": len(view.nodes) - splits, "depth": depth}
