"""The web page around any learner's model: its heading, the grid, and what the session disclosed."""

import base64
import hashlib
from datetime import datetime
from importlib.resources import files

from partyd.model.model import Model
from partyd.model.render.colours import colour_of
from partyd.model.render.markup import badge, escaped


def page(view: Model, figures: dict[str, int], section: str, *, style: str, script: str = "") -> str:
    """The page's policy admits its own style and script, by their hashes, and nothing else."""
    colours = "".join(f".c{column} {{ --column: {colour_of(column)}; }}\n" for column in _columns(view))
    style = asset(__package__, "page.css") + colours + style  # classes, since the policy forbids style attributes
    sources = f"style-src {policy_hash(style)}; script-src {policy_hash(script)}"
    policy = f"default-src 'none'; {sources}; base-uri 'none'; form-action 'none'"
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{escaped(view.model)}, as {escaped(view.party)} sees it</title>
<style>{style}</style>
</head>
<body>
{_header(view, figures)}
<main>
{section}
<div class="side">
{_grid(view)}
{_disclosures(view)}
</div>
{_session(view)}
</main>
<script>{script}</script>
</body>
</html>"""


def _header(view: Model, figures: dict[str, int]) -> str:
    place = f"from column {view.column} and layer {view.layer}" if view.column else "without a table of its own"
    shown = "".join(f"<div><dt>{name}</dt><dd>{figure:,}</dd></div>" for name, figure in figures.items())
    return f"""<header>
<div><h1>{escaped(view.model)}</h1>
<p>As <b>{escaped(view.party)}</b> sees it, {place}.</p></div>
<dl class="figures">{shown}</dl>
</header>"""


def _grid(view: Model) -> str:
    heads = "".join(f'<th scope="col">Column {badge(column)}</th>' for column in _columns(view))
    layers = "".join(
        f'<tr><th scope="row"><span>Layer {layer}</span></th>'
        + "".join(_party(view, name, column) for column, name in enumerate(names, 1))
        + "</tr>"
        for layer, names in enumerate(view.grid, 1)
    )
    return f"""<section id="grid">
<h2>The grid</h2>
<p class="note">A column holds the same attributes of different people.
A layer holds different attributes of the same people.</p>
<div class="scroll"><table><tr><td></td>{heads}</tr>{layers}</table></div>
</section>"""


def _party(view: Model, name: str, column: int) -> str:
    roles = "".join(f"<small>{escaped(role)}</small>" for role in view.roles.get(name, []))
    current, mark = (' aria-current="true"', " <em>you</em>") if name == view.party else ("", "")
    return f'<td class="party c{column}"{current}><b>{escaped(name)}</b>{mark}{roles}</td>'


def _term(value: object) -> str:
    return ", ".join(map(str, value)) if isinstance(value, list) else "yes" if value is True else str(value)


def _session(view: Model) -> str:
    facts = {
        name.replace("_", " ").capitalize(): _term(value) for name, value in view.options.items() if value is not None
    }
    facts["Trained"] = datetime.fromisoformat(view.trained).strftime("%Y-%m-%d %H:%M %Z").strip()
    facts["ID"] = view.id
    shown = "".join(f"<div><dt>{escaped(name)}</dt><dd>{escaped(str(fact))}</dd></div>" for name, fact in facts.items())
    return f'<section id="session">\n<h2>The session</h2>\n<dl>{shown}</dl>\n</section>'


def _disclosures(view: Model) -> str:
    told = "".join(f"<dt>{escaped(item.who)}</dt><dd>{escaped(item.learns)}</dd>" for item in view.disclosures)
    coalitions = "".join(f"<li>{escaped(sentence)}</li>" for sentence in view.coalitions)
    together = f"<h2>If parties collude</h2><ul>{coalitions}</ul>" if coalitions else ""
    return f"""<section id="disclosed">
<h2>What the session disclosed, and to whom</h2>
<dl>{told}</dl>
{together}
</section>"""


def _columns(view: Model) -> range:
    return range(1, len(view.grid[0]) + 1)


def asset(package: str, name: str) -> str:
    return files(package).joinpath(name).read_text(encoding="utf-8")


def policy_hash(source: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()}'"
