"""A view of a boosted model as one self-contained web page."""

from partyd.learners.boosting.model import BoostedView, Level, Tree
from partyd.learners.boosting.views.summary import Usage, leaf_lines, levels_by_column, question, starts, usages
from partyd.model.render.markup import badge, escaped
from partyd.model.render.page import asset, page
from partyd.model.render.words import counted


def boosted_html(view: BoostedView) -> str:
    kept = len(view.trees)
    figures = {"Trees grown": view.trees_grown, "Trees kept": kept} if view.trees_grown else {"Trees": kept}
    figures |= {"Depth": view.depth, "Levels": len(view.trees) * view.depth}
    if view.column:
        figures["In your column"] = levels_by_column(view)[view.column]
    sections = f'<div class="stack">\n{_attributes(view)}\n{_trees(view)}\n</div>'
    return page(view, figures, sections, style=asset(__package__, "page.css"))


def _attributes(view: BoostedView) -> str:
    found = usages(view)
    rows = "\n".join(_usage(usage, max(1, found[0].levels)) for usage in found)
    note = "How many levels ask about each, and with which tests." if found else "You hold none."
    return f"""<section id="attributes">
<h2>Your attributes</h2>
<p class="note">{note}</p>
<ul class="c{view.column or 1}">{rows}</ul>
</section>"""


def _usage(usage: Usage, most: int) -> str:
    tests = "".join(
        f'<span class="test"><span class="name">{escaped(test)}</span> <small>&times;{count:,}</small></span>'
        for test, count in usage.tests
    )
    return (
        f'<li><b class="name">{escaped(usage.attribute)}</b>'
        f'<svg aria-hidden="true"><rect width="{100 * usage.levels / most:.1f}%" height="100%" rx="3"></rect></svg>'
        f'<small>{counted(usage.levels, "level")}</small><p class="tests">{tests}</p></li>'
    )


def _trees(view: BoostedView) -> str:
    legend = "".join(
        f"<li>{badge(column)} Column {column}{' (yours)' if column == view.column else ''} "
        f"<small>{counted(count, 'level')}</small></li>"
        for column, count in levels_by_column(view).items()
    )
    leaves = (
        "Leaves are listed from failing every test to passing every one."
        if view.trees[0].leaves
        else "The leaves are in shares, and no party can read them."
    )
    margins = f'<p class="note">Before the first tree, {escaped("; ".join(starts(view)))}.</p>' if view.base else ""
    heads = "".join(f'<th scope="col">Level {level}</th>' for level in range(1, view.depth + 1))
    rows = "\n".join(_tree(view, number, tree) for number, tree in enumerate(view.trees, 1))
    return f"""<section id="model">
<h2>The trees</h2>
<p class="note">All nodes of a level ask one test, and only the column that owns the level stores it. {leaves}</p>
{margins}
<ul class="legend">{legend}</ul>
<div id="trees" tabindex="0" role="region" aria-label="Trees"><table>
<thead><tr><th scope="col">Tree</th>{heads}</tr></thead>
<tbody>{rows}</tbody>
</table></div>
</section>"""


def _tree(view: BoostedView, number: int, tree: Tree) -> str:
    levels = "".join(_level(view, level) for level in tree.levels)
    leaves = "".join(
        f'<tr><td></td><td colspan="{view.depth}" class="leaves"><small>{escaped(line)}</small></td></tr>'
        for line in leaf_lines(view, tree)
    )
    return f'<tr><th scope="row">{number}</th>{levels}</tr>{leaves}'


def _level(view: BoostedView, level: Level) -> str:
    asked = question(view, level)
    kind, name = ("split", f"column {level.owner}") if asked is None else ("split own", escaped(asked))
    return (
        f'<td class="c{level.owner}"><span class="node {kind}">{badge(level.owner)}'
        f'<span class="name">{name}</span></span></td>'
    )
