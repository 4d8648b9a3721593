"""A view as an indented tree for the terminal."""

from partyd.learners.id3.model import View
from partyd.learners.id3.views.outline import Entry, breadth_first, outline
from partyd.model.render.words import counted


def render_text(view: View, max_lines: int | None = None) -> str:
    """One node a line, after its ID, with no final line end.

    A tree too long for `max_lines` is cut to its top levels, which are the same nodes in every party's view. Each
    cut says how many nodes it hides, and the last line gives their total.
    """
    if max_lines is not None and max_lines < 1:
        raise ValueError("max_lines must be 1 or more.")
    entries = {entry.id: entry for entry in outline(view)}
    shown = set(entries) if max_lines is None or len(entries) <= max_lines else _top(view, max_lines - 1)
    width = len(str(max(shown, default=0)))

    lines = []
    indents = {0: ("", "")}  # for a node's own line, and for the lines under it
    for entry in entries.values():
        if entry.id not in shown:
            continue
        indent, under = indents.pop(entry.id)
        children = [child for child in entry.children if child in shown]
        for child in children:
            indents[child] = (under + "└ ", under + "  ") if child == children[-1] else (under + "├ ", under + "│ ")
        hidden = sum(1 + entries[child].below for child in entry.children if child not in shown)
        branch = "" if entry.value is None else f"{entry.value} → "
        lines.append(f"{entry.id:>{width}} {indent}{branch}{_caption(entry)}" + (f" … +{hidden:,}" if hidden else ""))
    if len(shown) < len(entries):
        lines.append(f"… {len(entries) - len(shown):,} of {counted(len(entries), 'node')} not shown")
    return "\n".join(lines)


def _top(view: View, room: int) -> set[int]:
    """The first nodes by level. Siblings come all or none, unless that would leave the root alone."""
    order = breadth_first(view)
    taken = 1
    for number in order:
        if taken + len(view.nodes[number].children) > room:
            break
        taken += len(view.nodes[number].children)
    return set(order[: taken if taken > 1 else room])


def _caption(entry: Entry) -> str:
    if entry.children:
        return f"[column {entry.owner}]" if entry.attribute is None else f"{entry.attribute}?"
    return f"[leaf, column {entry.owner}]" if entry.label is None else entry.label
