"""The demo's outcome as text."""

import shutil
from itertools import zip_longest
from pathlib import Path

from rich.cells import cell_len

from partyd.base.text import printable, size_text, table_lines
from partyd.evaluation.result import Evaluation, figure
from partyd.learners.formats import render
from partyd.learners.registry import KINDS
from partyd.model.model import Model
from partyd.reporting.report import HeldOut, Report
from partyd.trial.demo import MODEL, Outcome

_BAR = 30  # characters for a perfect score


def outcome_text(outcome: Outcome, kept: Path | None) -> str:
    summary, first = outcome.summary, outcome.views[0]
    story = KINDS[first.learner].demo
    size = story.size.format_map(summary)
    if grown := summary.get("trees_grown"):
        size += f", kept of {grown:,} grown"
    paragraphs = [
        f"{size}, in {summary['seconds']:.1f} s, with {size_text(summary['bytes_sent'])} sent.",
        story.caption,
        _side_by_side(*outcome.views, story.view_lines),
    ]
    if held_out := Report.of(outcome.views[-1]).held_out:
        paragraphs.append(_curve_text(held_out, is_noisy=bool(first.label_epsilon)))
    if kept is not None:
        paragraphs.append(f"The grid and its model, `{MODEL}`, are kept in {printable(str(kept))}.")
    if outcome.evaluation is None:
        return "\n\n".join([*paragraphs, "No held-out row has a label to score."])
    score = gain_text(outcome.evaluation, outcome.alone) if first.gives_scores else outcome.evaluation.text()
    paragraphs.append(score)
    if outcome.without_noise:
        noisy, plain = outcome.evaluation.measures()[0], outcome.without_noise.measures()[0]
        paragraphs.append(
            f"The price of label noise: {noisy.name} {figure(noisy.value)} at ε = {first.label_epsilon:g}, "
            f"and {figure(plain.value)} without noise."
        )
    return "\n\n".join(paragraphs)


def _curve_text(held_out: HeldOut, *, is_noisy: bool) -> str:
    quoted = held_out.measures.measures()[0]
    rows = f"Validation on {held_out.measures.records:,} of the rows to train on"
    rows += ", with noisy labels" if is_noisy else ""
    heading = f"{rows}: {quoted.name} {quoted.texts()[0]}. Only the last column sees this."
    return "\n".join([heading, *held_out.curve.lines(), *held_out.curve.advice()])


def _side_by_side(first: Model, second: Model, lines: int) -> str:
    """Two views in two columns, or one under the other in a terminal that is too narrow."""
    left, right = (
        [f"What {view.party} knows (column {view.column})", *render(view, "text", max_lines=lines).split("\n")]
        for view in (first, second)
    )
    width = max(map(cell_len, left)) + 3
    if width + max(map(cell_len, right)) > shutil.get_terminal_size((160, 24)).columns:
        return "\n".join([*left, "", *right])
    return "\n".join(a + " " * (width - cell_len(a)) + b for a, b in zip_longest(left, right, fillvalue=""))


def gain_text(together: Evaluation, alone: dict[str, Evaluation]) -> str:
    """A bar runs from the baseline to a perfect 1. It starts no lower than 0, since a negative R² is no gain."""
    quoted = together.measures()[0]
    if quoted.value is None or quoted.baseline is None:
        return together.text()
    values = {"guessing": quoted.baseline} | {f"{name} alone": one.measures()[0].value for name, one in alone.items()}
    rows, start = [], max(quoted.baseline, 0)
    for name, value in (values | {"all together": quoted.value}).items():
        gained = 0 if value is None or start == 1 else (value - start) / (1 - start)
        rows.append([f"  {name}", "-" if value is None else f"{value:z6.3f}", "█" * round(_BAR * max(gained, 0))])
    others = ", ".join(f"{one.name} {figure(one.value)}" for one in together.measures()[1:])
    heading = f"{quoted.name[0].upper()}{quoted.name[1:]} on {together.records:,} held-out rows"
    heading += " (alone: its own data and the label)"
    return "\n".join([heading, *table_lines(rows), "", f"Together: {others}."])
