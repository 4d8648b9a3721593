"""What the renderers share: a view's levels in words, and how often each own attribute and test was chosen."""

from collections import Counter
from dataclasses import dataclass

from partyd.learners.boosting.model import BoostedView, Level, Tree, leaf_values
from partyd.model.render.words import counted, shown
from partyd.table.cells.numbers import number_text


@dataclass(frozen=True)
class Usage:
    attribute: str
    tests: list[tuple[str, int]]  # such as "≤ 34", each with its number of levels; the most chosen first

    @property
    def levels(self) -> int:
        return sum(count for _, count in self.tests)


def usages(view: BoostedView) -> list[Usage]:
    """Each attribute of this column, the most chosen first."""
    chosen = Counter(level.test for tree in view.trees for level in tree.levels if level.test is not None)
    found = [Usage(shown(domain.name), []) for domain in view.domains]
    for test in sorted(chosen, key=lambda test: (-chosen[test], test)):
        found[view.tests[test].attribute].tests.append((_condition(view, test), chosen[test]))
    return sorted(found, key=lambda usage: -usage.levels)


def levels_by_column(view: BoostedView) -> dict[int, int]:
    owned = Counter(level.owner for tree in view.trees for level in tree.levels)
    return {column: owned[column] for column in range(1, len(view.grid[0]) + 1)}


def question(view: BoostedView, level: Level) -> str | None:
    """None at another column's level."""
    if level.test is None:
        return None
    return f"{shown(view.domains[view.tests[level.test].attribute].name)} {_condition(view, level.test)}"


def _condition(view: BoostedView, position: int) -> str:
    test = view.test_json(position)
    if "equals" in test:
        return f"= {shown(test['equals'])}"
    edge = test["at_most"]
    return f"≤ {edge if isinstance(edge, str) else number_text(edge)}"


def size(view: BoostedView) -> str:
    kept = f"{counted(len(view.trees), 'tree')} of {counted(view.depth, 'level')}"
    return f"{kept}, kept of {view.trees_grown:,} grown" if view.trees_grown else kept


def starts(view: BoostedView) -> list[str]:
    """In the class column: where each margin starts."""
    return [f"{name} starts at {base:.6g}" for name, base in zip(_margin_names(view), view.base, strict=False)]


def leaf_lines(view: BoostedView, tree: Tree) -> list[str]:
    """With one column: what the leaves add to each margin, from failing every test to passing every one."""
    if not tree.leaves or not view.scale:
        return []
    by_margin = leaf_values(view.words(tree.leaves)[0], view.scale).T
    return [
        f"leaves add to {name}: {' '.join(f'{leaf:+.4g}' for leaf in leaves)}"
        for name, leaves in zip(_margin_names(view), by_margin, strict=True)
    ]


def _margin_names(view: BoostedView) -> list[str]:
    if view.task == "regress":
        return ["the value"]
    return [f"the log-odds of {shown(name)}" for name in view.classes[-view.margins :]]
