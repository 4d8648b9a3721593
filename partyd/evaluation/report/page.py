"""The report's page. It has no script, and its policy admits its own style, by its hash, and nothing else."""

from importlib.resources import files

from partyd.evaluation.report.parts import SHADES
from partyd.evaluation.report.sections import SERIES, sections
from partyd.evaluation.result import Evaluation, Measure
from partyd.model.model import Model
from partyd.model.render.colours import colour_of
from partyd.model.render.markup import escaped
from partyd.model.render.page import policy_hash
from partyd.terms.session import as_flags


def render_report(result: Evaluation, model: Model) -> str:
    """Of an evaluation with one record or more."""
    style = files(__package__).joinpath("report.css").read_text(encoding="utf-8") + _generated_style()
    policy = f"default-src 'none'; style-src {policy_hash(style)}; base-uri 'none'; form-action 'none'"
    left_out = f"; {result.left_out()}" if result.left_out() else ""
    warnings = "".join(f'<p class="warning">{escaped(warning)}</p>' for warning in result.warnings())
    terms = as_flags(model.options)
    body = "\n".join(sections(result))
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Evaluation of {escaped(model.model)}</title>
<style>{style}</style>
</head>
<body>
<header>
<h1>Evaluation of {escaped(model.model)}</h1>
<p>On {result.records:,} labelled records of layer {model.layer}, at <b>{escaped(model.party)}</b>{left_out}.
{escaped(result.subject())}</p>
</header>
{warnings}
<dl id="measures">{"".join(map(_card, result.measures()))}</dl>
<main>
{body}
</main>
<footer>
<p>A baseline is what a model reaches that reads no attribute. This page names no record, but a figure that rests on few
records can give their labels away.</p>
<p>Trained on {escaped(model.trained[:10])}, with <code>{escaped(terms)}</code></p>
</footer>
</body>
</html>
"""


def _card(measure: Measure) -> str:
    value, baseline = measure.texts()
    return (
        f'<div id="{measure.key}"><dt>{escaped(measure.name)}</dt><dd class="value">{value}</dd>'
        f"<dd>baseline {baseline}</dd></div>"
    )


def _generated_style() -> str:
    series = [f".s{number} {{ --series: {colour_of(number + 1)}; }}\n" for number in range(SERIES)]
    shades = [f".h{shade} {{ --shade: {50 * shade // SHADES}%; }}\n" for shade in range(SHADES + 1)]
    return "".join(series + shades)
