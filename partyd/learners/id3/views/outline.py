"""What the renderers share: a view's nodes in reading order, with users' text made printable."""

from dataclasses import dataclass

from partyd.learners.id3.model import View
from partyd.model.render.words import shown


@dataclass(frozen=True, slots=True)
class Entry:
    """A node as this party may read it. Whatever belongs to another column is None."""

    id: int
    owner: int
    depth: int
    parent: int | None
    children: list[int]  # by value where this party knows the values, else in the stored order
    below: int  # how many descendants it has
    value: str | None  # of the branch that leads here
    attribute: str | None
    label: str | None


def outline(view: View) -> list[Entry]:
    """Every node, depth first."""
    labels = [[shown(label) for label in domain.labels()] for domain in view.domains]
    below = [0] * len(view.nodes)
    for number in reversed(breadth_first(view)):
        below[number] = sum(1 + below[child] for child in view.nodes[number].children)

    entries = []
    stack: list[tuple[int, int, int | None, str | None]] = [(0, 0, None, None)]
    while stack:
        number, depth, parent, value = stack.pop()
        node = view.nodes[number]
        attribute = None
        branches: dict[int, str | None] = dict.fromkeys(node.children)
        if node.attribute is not None:
            attribute = shown(view.domains[node.attribute].name)
            by_value = sorted(zip(node.branches, node.children, strict=True))
            branches = {child: labels[node.attribute][code] for code, child in by_value}
        label = None if node.label is None else shown(node.label)
        entries.append(Entry(number, node.owner, depth, parent, list(branches), below[number], value, attribute, label))
        stack.extend((child, depth + 1, number, branches[child]) for child in reversed(branches))
    return entries


def breadth_first(view: View) -> list[int]:
    """Node IDs, level by level. The order is the same in every party's view."""
    order = [0]
    for number in order:
        order.extend(view.nodes[number].children)
    return order
