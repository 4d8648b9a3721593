"""What a model card says in words. Users' text in it is not escaped yet."""

from datetime import datetime

from partyd.evaluation.result import some
from partyd.model.model import Model
from partyd.reporting import words
from partyd.reporting.report import Report
from partyd.terms.building import MARKED

Facts = list[tuple[str, str]]


def summary(report: Report) -> Facts:
    view = report.view
    return [
        ("Purpose", view.purpose or "None was stated. Training with --purpose records one."),
        ("Gives", _answer(view)),
        ("Model", words.size(report)),
        ("Trained", datetime.fromisoformat(view.trained).strftime("%Y-%m-%d %H:%M %Z").strip()),
        ("Session ID", view.id),
    ]


def _answer(view: Model) -> str:
    if not view.gives_scores:
        return "A class."
    if view.options.get("task") == "regress":
        return "A number."
    classes = getattr(view, "classes", [])
    return f"The probability of each class{f': {some(classes)}' if classes else ''}."


def data(report: Report) -> Facts:
    view, options = report.view, report.view.options

    def column(key: str) -> str:
        name = view.note_columns.get(key)
        return f"the column {some([name])}" if name else f"the class column's data.{key}"

    people = "Those whom every party of their layer holds."
    if view.keeps_unmatched:
        people = "All of the class column's. Where another party lacked one, its attributes were gaps."
    held_out = "Nobody."
    if (share := options.get("validation")) == MARKED:
        held_out = f"The rows that {column('validation')} marks."
    elif share:
        held_out = f"About {100 * float(str(share)):g}% of them, chosen by a hash of the ID."
    noise = f"Randomised, with ε = {view.label_epsilon:g}." if view.label_epsilon else None
    facts = [
        ("People", people),
        ("Held out", held_out),
        ("Weights", f"From {column('weight')}." if options.get("weighted") else "None. Every row counts the same."),
        ("Labels", noise),
    ]
    return [(name, text) for name, text in facts if text]


def constraints(report: Report) -> Facts:
    options = report.view.options
    moves = {"increasing": "falls", "decreasing": "rises"}
    facts = [
        (one.name, f"{one.monotone.capitalize()}: the margin never {moves[one.monotone]} as it grows.")
        for one in report.attributes
        if one.monotone
    ]
    if not options.get("monotone"):
        facts.append(("Monotone", "No attribute is held to a direction."))
    elif len(report.view.grid[0]) > 1 or not facts:
        facts.append(("Monotone", "Each column of the grid knows only its own attributes' directions."))
    if isinstance(left_out := options.get("without_column"), list):
        facts.append(("Left out", f"Column {' and '.join(map(str, left_out))} gave no tests."))
    return facts


def roles(view: Model) -> Facts:
    seats = {
        name: f"column {column}{' with the label' * (column == len(names))}, layer {layer}"
        for layer, names in enumerate(view.grid, 1)
        for column, name in enumerate(names, 1)
    }
    return [
        (name, "; ".join([seats.get(name, "a helper, with no table"), *(one for one in own if one != "helper")]))
        for name, own in (dict.fromkeys(seats, ()) | view.roles).items()
    ]


def disclosures(view: Model) -> dict[str, list[str]]:
    """By who learnt it."""
    told: dict[str, list[str]] = {}
    for one in view.disclosures:
        told.setdefault(one.who, []).append(one.learns)
    return told | ({"parties that collude": view.coalitions} if view.coalitions else {})
