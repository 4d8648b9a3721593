"""A view in Graphviz's DOT language."""

from partyd.learners.id3.model import View
from partyd.learners.id3.views.outline import Entry, outline
from partyd.model.render.colours import colour_of
from partyd.model.render.dot import opening, quoted


def render_dot(view: View) -> str:
    """Splits are boxes and leaves are rounded. Another column's nodes are dashed, and name only that column."""
    lines = opening(view)
    for entry in outline(view):
        lines.append(f"  {entry.id} [{_looks(entry, own=entry.owner == view.column)}];")
        if entry.parent is not None:
            label = "" if entry.value is None else f" [label={quoted(entry.value)}]"
            lines.append(f"  {entry.parent} -> {entry.id}{label};")
    return "\n".join([*lines, "}"])


def _looks(entry: Entry, own: bool) -> str:
    name = entry.attribute if entry.children else entry.label
    place = f"#{entry.id}, column {entry.owner}"
    label = quoted(place) if name is None else quoted(name, place)
    style = ("filled" if own else "dashed") + ("" if entry.children else ",rounded")
    colour = colour_of(entry.owner)
    return f'label={label}, style="{style}", color="{colour}", fillcolor="{colour}40"'
