"""Boosting, as the rest of the program finds it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from partyd.learners.boosting.model import BoostedView
from partyd.learners.kind import Demo, LearnerKind, Renderers

if TYPE_CHECKING:
    from partyd.grid.grid_file import Grid
    from partyd.model.export.content import Content
    from partyd.model.export.to_onnx.model import Builder
    from partyd.training.forecast import Costs
    from partyd.training.learner import Learner
    from partyd.wire.pb.session_pb2 import Terms


class BoostingKind(LearnerKind):
    model = BoostedView
    demo = Demo(
        bank_terms={"trees": 10, "bins": 16},
        size="boosted trees: {trees:,} of depth {depth}",
        caption="Each party can read only its own column's tests.",
        view_lines=8,
    )

    def learner(self) -> type[Learner[Any]]:
        from partyd.learners.boosting.learner import Boosting

        return Boosting

    def costs(self) -> Costs:
        from partyd.learners.boosting.forecast import costs

        return costs

    def cautions(self, grid: Grid, terms: Terms) -> list[str]:
        found = [
            "A boosted tree's leaf has no least size, and `policy.min_rows` does not apply. A score can so rest on "
            "a few people. A larger --l2 shrinks small leaves, and `policy.max_depth` makes them rarer."
        ]
        if grid.columns == 1:
            found.append("With one column, every party gets the leaves. A small one can give away your rows' labels.")
        return found

    def renderers(self) -> Renderers:
        from partyd.learners.boosting.views.dot import boosted_dot
        from partyd.learners.boosting.views.html import boosted_html
        from partyd.learners.boosting.views.text import boosted_text

        return {"text": boosted_text, "dot": boosted_dot, "html": boosted_html}

    def content(self) -> type[Content]:
        from partyd.learners.boosting.export.content import BoostedContent

        return BoostedContent

    def onnx_builder(self) -> Builder:
        from partyd.learners.boosting.export.to_onnx import add_boosted

        return add_boosted
