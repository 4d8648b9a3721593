"""A view in Graphviz's DOT language."""

from partyd.base.text import printable
from partyd.model.model import Model
from partyd.model.render.colours import colour_of
from partyd.model.render.outline import Entry, outline
from partyd.model.view import View

_ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;", "\n": "\\n"})
_PIECE = 1000


def render_dot(view: View) -> str:
    """Splits are boxes and leaves are rounded. Another column's nodes are dashed, and name only that column."""
    lines = opening(view)
    for entry in outline(view):
        lines.append(f"  {entry.id} [{_looks(entry, own=entry.owner == view.column)}];")
        if entry.parent is not None:
            label = "" if entry.value is None else f" [label={quoted(entry.value)}]"
            lines.append(f"  {entry.parent} -> {entry.id}{label};")
    return "\n".join([*lines, "}"])


def opening(view: Model) -> list[str]:
    place = f"column {view.column}, layer {view.layer}" if view.column else "without a table"
    title = printable(f"{view.model}, as {view.party} ({place}) sees it")
    return [
        "digraph tree {",
        f'  graph [label={quoted(title)}, labelloc=t, rankdir=LR, ordering=out, nodesep=0.12, fontname="Helvetica"];',
        '  node [shape=box, height=0.3, penwidth=1.5, fontname="Helvetica", fontsize=11];',
        '  edge [color="#777777", arrowsize=0.6, fontname="Helvetica", fontsize=10];',
    ]


def _looks(entry: Entry, own: bool) -> str:
    name = entry.attribute if entry.children else entry.label
    place = f"#{entry.id}, column {entry.owner}"
    label = quoted(place) if name is None else quoted(name, place)
    style = ("filled" if own else "dashed") + ("" if entry.children else ",rounded")
    colour = colour_of(entry.owner)
    return f'label={label}, style="{style}", color="{colour}", fillcolor="{colour}40"'


def quoted(*lines: str) -> str:
    """A label. Graphviz expands backslash escapes and HTML entities in one, and limits each quoted piece's size."""
    text = "\n".join(lines)
    return " + ".join(f'"{text[at : at + _PIECE].translate(_ESCAPES)}"' for at in range(0, len(text), _PIECE))
