"""The report's page. It has no script, and its policy admits its own style, by its hash, and nothing else."""

from collections.abc import Sequence

from partyd.evaluation.report.parts import SHADES
from partyd.evaluation.report.sections import SERIES, sections
from partyd.evaluation.result import Evaluation, Measure
from partyd.model.model import Model
from partyd.model.render.colours import colour_of
from partyd.model.render.markup import escaped
from partyd.model.render.page import asset, policy_hash
from partyd.terms.session import as_flags

BASELINE_NOTE = (
    "A baseline is what a model reaches that reads no attribute. This page names no record, but a figure that rests on "
    "few records can give their labels away."
)


def render_report(result: Evaluation, model: Model, more: Sequence[str] = ()) -> str:
    """Of an evaluation with one record or more. `more` has further sections."""
    left_out = f"; {result.left_out()}" if result.left_out() else ""
    terms = as_flags(model.options)
    lead = (
        f"On {result.records:,} labelled records of layer {model.layer}, at <b>{escaped(model.party)}</b>{left_out}.\n"
        f"{escaped(result.subject())}"
    )
    footer = [BASELINE_NOTE, f"Trained on {escaped(model.trained[:10])}, with <code>{escaped(terms)}</code>"]
    return document(
        f"Evaluation of {model.model}", lead, result.warnings(), result.measures(), [*sections(result), *more], footer
    )


def document(
    title: str, lead: str, warnings: list[str], measures: list[Measure], parts: list[str], footer: list[str]
) -> str:
    """The title and the warnings are text. The lead, the parts and the footer's paragraphs are HTML."""
    style = asset(__package__, "report.css") + _generated_style()
    policy = f"default-src 'none'; style-src {policy_hash(style)}; base-uri 'none'; form-action 'none'"
    warned = "".join(f'<p class="warning">{escaped(warning)}</p>' for warning in warnings)
    body = "\n".join(parts)
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{escaped(title)}</title>
<style>{style}</style>
</head>
<body>
<header>
<h1>{escaped(title)}</h1>
<p>{lead}</p>
</header>
{warned}
<dl id="measures">{"".join(map(_card, measures))}</dl>
<main>
{body}
</main>
<footer>
{"".join(f"<p>{paragraph}</p>" for paragraph in footer)}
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
