"""Models: their cards and views, comparing them, and which is in service."""

from flask import Blueprint, Response, abort, render_template, request
from flask.typing import ResponseReturnValue

from partyd.base.errors import GridError, OpenError
from partyd.console.documents import document
from partyd.console.visit import approver, config, go_to, mark_of, part
from partyd.learners.store import ModelStore
from partyd.operations import aliases, models, report, unheard
from partyd.reporting.page import comparison_page, report_page
from partyd.terms.session import as_flags, without_defaults

pages = Blueprint("models", __name__)


@pages.get("/models")
def every(fault: str | None = None, notes: list[str] | None = None) -> str:
    damaged: list[str] = []
    listed = part(lambda: sorted(models.models(config(), damaged.append), key=lambda one: one.trained, reverse=True))
    return render_template(
        "models/every.html",
        models=listed,
        terms={one.model: as_flags(without_defaults(one.terms)) for one in listed.value or []},
        in_service=sorted((alias, one.model) for one in listed.value or [] for alias in one.aliases),
        shown=part(_mark).value or "",
        damaged=damaged,
        fault=fault,
        notes=notes or [],
    )


@pages.get("/models/<name>/card")
def card(name: str) -> Response:
    found = report.report(config(), name)
    return document(report_page(found), f"{found.view.model}-card", name)


@pages.get("/models/<name>/view")
def view(name: str) -> Response:
    return document(models.show(config(), name, "html"), f"{name}-view", name)


@pages.get("/comparison")
def compare() -> Response:
    return document(comparison_page(report.compare(config(), request.args.getlist("model"))), "comparison")


@pages.post("/models")
def move_alias() -> ResponseReturnValue:
    alias, notes = request.form.get("alias", "").strip(), list[str]()
    try:
        if request.form.get("shown") != _mark():  # or a form that is sent twice would roll back twice
            raise OpenError("The aliases have changed since you saw them, so none was moved. Look again.")
        match request.form.get("decision"):
            case "promote":
                aliases.promote(config(), alias, request.form.get("model", ""), approver(), notes.append)
            case "back":
                aliases.roll_back(config(), alias, approver(), notes.append)
            case "remove":
                aliases.remove(config(), alias, approver())
            case _:
                abort(400, "Choose what to do with the alias.")
    except GridError as error:
        return every(str(error)), 409
    return every(notes=notes) if notes else go_to("models.every")


def _mark() -> str:
    return mark_of(models.aliases_by_model(ModelStore(config().state), unheard))
