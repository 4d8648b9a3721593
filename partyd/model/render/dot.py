"""What every view in Graphviz's DOT language has: its opening lines, and quoted labels."""

from partyd.base.text import printable
from partyd.model.model import Model

_ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;", "\n": "\\n"})
_PIECE = 1000


def opening(view: Model) -> list[str]:
    place = f"column {view.column}, layer {view.layer}" if view.column else "without a table"
    title = printable(f"{view.model}, as {view.party} ({place}) sees it")
    return [
        "digraph tree {",
        f'  graph [label={quoted(title)}, labelloc=t, rankdir=LR, ordering=out, nodesep=0.12, fontname="Helvetica"];',
        '  node [shape=box, height=0.3, penwidth=1.5, fontname="Helvetica", fontsize=11];',
        '  edge [color="#777777", arrowsize=0.6, fontname="Helvetica", fontsize=10];',
    ]


def quoted(*lines: str) -> str:
    """A label. Graphviz expands backslash escapes and HTML entities in one, and limits each quoted piece's size."""
    text = "\n".join(lines)
    return " + ".join(f'"{text[at : at + _PIECE].translate(_ESCAPES)}"' for at in range(0, len(text), _PIECE))
