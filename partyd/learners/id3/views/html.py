"""A view of an ID3 tree as one self-contained web page."""

from partyd.learners.id3.model import View
from partyd.learners.id3.views.html_tree import tree_section
from partyd.learners.id3.views.outline import outline
from partyd.model.render.page import asset, page


def render_html(view: View) -> str:
    entries = outline(view)
    splits = [entry for entry in entries if entry.children]
    figures = {
        "Decision nodes": len(splits),
        "In your column": sum(entry.owner == view.column for entry in splits),
        "Leaves": len(entries) - len(splits),
        "Depth": max(entry.depth for entry in entries),
    }
    depths = "".join(f".d{depth} {{ --depth: {depth}; }}\n" for depth in range(figures["Depth"] + 1))
    return page(view, figures, tree_section(view, entries), style=depths, script=asset(__package__, "page.js"))
