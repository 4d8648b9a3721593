"""The tree on the web page: a map of all its splits, above an outline that folds."""

from partyd.learners.id3.model import View
from partyd.learners.id3.views.outline import Entry
from partyd.model.render.markup import badge, escaped
from partyd.model.render.words import counted

_OPEN_ROWS = 48  # the outline starts with as many whole levels as fit in this many rows
_MAP_LEVELS = 16
_MAP_NARROWEST = 0.02  # percent of the map's width
_MAP_BORDERED = 0.3  # a border would hide a narrower cell's colour
_MAP_NUMBERED = 3.0  # a cell this wide has room for its column's number


def tree_section(view: View, entries: list[Entry]) -> str:
    """The rows are a flat list with ARIA levels: browsers cap the nesting of elements, and trees can be deep."""
    deepest = max(entry.depth for entry in entries)
    depths = sorted(entry.depth for entry in entries)
    opened = max(1, depths[_OPEN_ROWS] - 1) if len(depths) > _OPEN_ROWS else deepest
    places = {child: (at, len(entry.children)) for entry in entries for at, child in enumerate(entry.children, 1)}
    rows = "\n".join(_row(entry, view.column, *places.get(entry.id, (1, 1))) for entry in entries)
    return f"""<section id="model">
<h2>The tree</h2>
<p class="note">Every party has the same shape. Only the column that owns a node stores its test or its class.</p>
{_legend(view, entries)}
{_map(entries, min(deepest, _MAP_LEVELS))}
<div id="tools" hidden>
<button id="expand" type="button">Expand all</button>
<button id="collapse" type="button">Collapse all</button>
<label>Depth <input id="depth" type="number" min="0" max="{deepest}" value="{opened}"></label>
<output id="found" for="find"></output>
<input id="find" type="search" placeholder="Find text or #ID" aria-label="Find text or #ID. Enter goes to the next.">
</div>
<div id="tree" role="tree" aria-label="Nodes">
{rows}
</div>
<p id="path" class="note">Select a node to see its path. Arrow keys move and fold.</p>
</section>"""


def _legend(view: View, entries: list[Entry]) -> str:
    items = []
    for column in range(1, len(view.grid[0]) + 1):
        splits = sum(entry.owner == column for entry in entries if entry.children)
        leaves = any(entry.owner == column for entry in entries if not entry.children)
        name = f"Column {column}" + (" (yours)" if column == view.column else "")
        owns = counted(splits, "split") + (", the leaves" if leaves else "")
        items.append(f"<li>{badge(column)} {name} <small>{owns}</small></li>")
    return f'<ul class="legend">{"".join(items)}</ul>'


def _map(entries: list[Entry], levels: int) -> str:
    """An icicle chart: each split lies under its parent, as wide as its share of the leaves."""
    if not levels:
        return ""
    leaves_before = [0]
    for entry in entries:
        leaves_before.append(leaves_before[-1] + (not entry.children))
    percent = 100 / leaves_before[-1]
    height = min(20, 144 // levels)
    cells = []
    for at, entry in enumerate(entries):
        left, top = leaves_before[at] * percent, entry.depth * height
        width = leaves_before[at + 1 + entry.below] * percent - left
        if not entry.children or entry.depth >= levels or width < _MAP_NARROWEST:
            continue
        kind = f"c{entry.owner}" + (" thin" if width < _MAP_BORDERED else "")
        cells.append(
            f'<rect class="{kind}" data-node="{entry.id}" x="{left:.3f}%" y="{top}" width="{width:.3f}%" '
            f'height="{height}"><title>#{entry.id} {escaped(_name(entry))}</title></rect>'
        )
        if width >= _MAP_NUMBERED and height >= 12:
            cells.append(f'<text x="{left + width / 2:.3f}%" y="{top + height / 2}">{entry.owner}</text>')
    described = "Map of the splits, level by level, each as wide as its share of the leaves"
    return f'<svg id="map" role="img" aria-label="{described}" height="{levels * height}">{"".join(cells)}</svg>'


def _row(entry: Entry, column: int | None, position: int, siblings: int) -> str:
    kind = ("split" if entry.children else "leaf") + (" own" if entry.owner == column else "")
    folds = ' aria-expanded="true"' if entry.children else ""
    value = "" if entry.value is None else f'<span class="value">{escaped(entry.value)}</span>'
    notes = [f"#{entry.id}"]
    if entry.children:
        notes.append(f"{entry.below:,} below")
        if entry.label is not None:
            notes.append(f"mostly {escaped(entry.label)}")
    return (
        f'<div id="n{entry.id}" class="d{entry.depth} c{entry.owner}" role="treeitem" aria-level="{entry.depth + 1}" '
        f'aria-posinset="{position}" aria-setsize="{siblings}"{folds}>{value}<span class="node {kind}">'
        f'{badge(entry.owner)}<span class="name">{escaped(_name(entry))}</span></span>'
        f"<small>{' &middot; '.join(notes)}</small></div>"
    )


def _name(entry: Entry) -> str:
    return (entry.attribute or f"column {entry.owner}") if entry.children else (entry.label or "leaf")
