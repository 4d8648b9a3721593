"""A view of a boosted model for the terminal."""

from partyd.learners.boosting.model import BoostedView, Tree
from partyd.learners.boosting.views.summary import leaf_lines, levels_by_column, question, size, starts, usages
from partyd.model.render.words import counted


def boosted_text(view: BoostedView, max_lines: int | None = None) -> str:
    """One level a line, and then how often this column's attributes and tests were chosen. No final line end.

    A view too long for `max_lines` is cut to its first levels, which are on the same lines in every party's view,
    and its most chosen attributes.
    """
    if max_lines is not None and max_lines < 1:
        raise ValueError("max_lines must be 1 or more.")
    lines = []
    for number, tree in enumerate(view.trees, 1):
        lines += _level_lines(view, number, tree) + [f"  {line}" for line in leaf_lines(view, tree)]
    lines += ["", size(view), *starts(view)]
    lines += [f"column {column}: {counted(count, 'level')}" for column, count in levels_by_column(view).items()]
    if view.domains:
        lines += ["", "Your attributes, and how often each test was chosen:"]
    for usage in usages(view):
        lines.append(f"{usage.attribute}: {counted(usage.levels, 'level')}")
        lines += [f"  {count:>5,} × {usage.attribute} {test}" for test, count in usage.tests]
    return "\n".join(lines if max_lines is None or len(lines) <= max_lines else _cut(view, max_lines))


def _cut(view: BoostedView, max_lines: int) -> list[str]:
    """Two thirds of the room go to levels, in whole trees if one fits."""
    room = (max_lines - 1) * 2 // 3
    room = room // view.depth * view.depth or room
    lines = [line for number, tree in enumerate(view.trees[:room], 1) for line in _level_lines(view, number, tree)]
    lines, total = lines[:room], len(view.trees) * view.depth
    lines.append(f"… {total - len(lines):,} of {counted(total, 'level')} not shown" if total > room else size(view))
    chosen = [f"{usage.attribute}: {counted(usage.levels, 'level')}" for usage in usages(view) if usage.levels]
    room = max_lines - len(lines)
    if len(chosen) > room > 0:
        chosen[room - 1 :] = [f"… {counted(len(chosen) - room + 1, 'chosen attribute')} not shown"]
    return lines + chosen[:room]


def _level_lines(view: BoostedView, number: int, tree: Tree) -> list[str]:
    name = f"tree {number:>{len(str(len(view.trees)))}}"
    joints = ["─"] if view.depth == 1 else ["┬", *"├" * (view.depth - 2), "└"]
    lines: list[str] = []
    for joint, level in zip(joints, tree.levels, strict=True):
        caption = question(view, level) or f"[column {level.owner}]"
        lines.append(f"{' ' * len(name) if lines else name} {joint} {caption}")
    return lines
