"""ID3, as the rest of the program finds it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from partyd.learners.id3.model import View
from partyd.learners.kind import Demo, LearnerKind, Renderers

if TYPE_CHECKING:
    from partyd.grid.grid_file import Grid
    from partyd.model.export.content import Content
    from partyd.model.export.to_onnx.model import Builder
    from partyd.training.forecast import Costs
    from partyd.training.learner import Learner
    from partyd.wire.pb.session_pb2 import Terms


class Id3Kind(LearnerKind):
    model = View
    demo = Demo(
        bank_terms={"max_depth": 4, "min_rows": 150},
        size="{protocol}: {decision_nodes:,} decision nodes and {leaves:,} leaves, depth {depth}",
        caption="Each party can read only its own column's nodes. A node has the same number in every view.",
        view_lines=24,
    )

    def learner(self) -> type[Learner[Any]]:
        from partyd.learners.id3.learner import Id3

        return Id3

    def costs(self) -> Costs:
        from partyd.learners.id3.forecast import costs

        return costs

    def cautions(self, grid: Grid, terms: Terms) -> list[str]:
        from partyd.training.disclosure.cautions import FEW_ROWS

        if max(terms.min_rows, terms.min_leaf_rows) >= FEW_ROWS:
            return []
        return [
            f"Tiny leaves describe individuals: this session splits nodes of under {FEW_ROWS} rows, and the tree can "
            "give away those people's values and labels. Ask for --min-leaf-rows, and set `policy.min_leaf_rows`."
        ]

    def renderers(self) -> Renderers:
        from partyd.learners.id3.views.dot import render_dot
        from partyd.learners.id3.views.html import render_html
        from partyd.learners.id3.views.text import render_text

        return {"text": render_text, "dot": render_dot, "html": render_html}

    def content(self) -> type[Content]:
        from partyd.learners.id3.export.content import TreeContent

        return TreeContent

    def onnx_builder(self) -> Builder:
        from partyd.learners.id3.export.to_onnx import add_tree

        return add_tree
