"""A view of a boosted model in Graphviz's DOT language."""

from partyd.learners.boosting.model import BoostedView, Level
from partyd.learners.boosting.views.summary import leaf_lines, question, size, starts, usages
from partyd.model.render.colours import colour_of
from partyd.model.render.dot import opening, quoted
from partyd.model.render.words import counted


def boosted_dot(view: BoostedView) -> str:
    """Each tree is a chain of its levels, since all nodes of a level ask one test. Other columns' are dashed."""
    lines = opening(view)
    for number, tree in reversed(list(enumerate(view.trees, 1))):  # Graphviz stacks the chains from the bottom up
        chain = {f"tree{number}": f'label="tree {number}", shape=plain'}
        chain |= {f"level{number}_{at}": _looks(view, level) for at, level in enumerate(tree.levels, 1)}
        if leaves := leaf_lines(view, tree):
            chain[f"leaves{number}"] = f"label={quoted(*leaves)}, style=rounded"
        lines += [f"  {name} [{looks}];" for name, looks in chain.items()]
        lines.append(f"  {' -> '.join(chain)};")
    lines.append(f"  size [label={quoted(size(view), *starts(view))}, shape=plain];")
    for number, usage in enumerate(usages(view)):
        tests = [f"{count:,} × {usage.attribute} {test}" for test, count in usage.tests]
        label = quoted(f"{usage.attribute}: {counted(usage.levels, 'level')}", *tests)
        lines += [f"  attribute{number} [label={label}, shape=note];", f"  size -> attribute{number} [style=invis];"]
    return "\n".join([*lines, "}"])


def _looks(view: BoostedView, level: Level) -> str:
    asked, place, colour = question(view, level), f"column {level.owner}", colour_of(level.owner)
    label, style = (quoted(place), "dashed") if asked is None else (quoted(asked, place), "filled")
    return f'label={label}, style="{style}", color="{colour}", fillcolor="{colour}40"'
