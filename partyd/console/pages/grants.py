"""Drafting a grant, reading what it discloses, giving it, and withdrawing it."""

from datetime import UTC, datetime, timedelta

from flask import Blueprint, render_template, request
from flask.typing import ResponseReturnValue

from partyd.base.errors import GridError, OpenError
from partyd.console.visit import approver, config, go_to, mark_of
from partyd.operations import grants
from partyd.operations.grants import ATTEMPTS_A_SESSION, BOUNDS, DAYS, MOST, SESSIONS, Draft
from partyd.service.grants.scope import ALLOWABLE

pages = Blueprint("grants", __name__)

_COUNTS = {
    "sessions": ("Sessions", f"{SESSIONS}"),
    "attempts": ("Attempts in all", f"{ATTEMPTS_A_SESSION} a session"),
    "max_trees": ("Most trees", f"up to {BOUNDS['max_trees']}"),
    "max_depth": ("Most depth", f"up to {BOUNDS['max_depth']}"),
    "max_bins": ("Most bins", f"up to {BOUNDS['max_bins']}"),
}


@pages.get("/new-grant")
def form(fault: str | None = None) -> str:
    until = datetime.now(UTC).date() + timedelta(DAYS)
    return render_template(
        "consent/draft.html", counts=_COUNTS, most=MOST, allowable=ALLOWABLE, until=until, fault=fault
    )


@pages.post("/new-grant")
def give() -> ResponseReturnValue:
    """The screen's form repeats the draft's fields, so the console remembers nothing between the two."""
    if (decision := request.form.get("decision")) == "change":
        return form()
    try:
        draft = _drafted()
    except GridError as error:
        return form(str(error)), 400
    if decision != "approve":
        return _screen(draft)
    try:
        if request.form.get("shown") != _mark(draft):
            raise OpenError("This has changed since you read it, so nothing is granted. Read it again.")
        grants.grant(config(), draft, approver())
    except GridError as error:
        return _screen(draft, str(error)), 409
    return go_to("grants.one", draft.scope.prefix)


@pages.get("/grants/<name>")
def one(name: str) -> str:
    if not (found := [grant for grant in grants.grants(config()) if grant.prefix == name]):
        raise OpenError(f"{config().party} has no grant named {name[:80]!r}.")
    return render_template("consent/granted.html", grants=found)


@pages.post("/grants/<name>")
def withdraw(name: str) -> ResponseReturnValue:
    grants.withdraw(config(), name, approver())
    return go_to("grants.one", name)


def _drafted() -> Draft:
    given = request.form
    try:
        until = grants.moment(given.get("until", ""))
    except ValueError:
        raise OpenError("Give the last day as a date, such as 2031-03-31.") from None
    if (task := given.get("task", "classify")) not in ("classify", "regress"):
        raise OpenError("The task must be classify or regress.")
    return grants.draft(
        config(),
        given.get("prefix", "").strip(),
        given.get("purpose", "").strip(),
        sessions=_count("sessions") or SESSIONS,
        attempts=_count("attempts"),
        until=until,
        task=task,
        allow=list(dict.fromkeys(given.getlist("allow"))) if given.get("allows") == "ticked" else None,
        tables=given.get("tables", "").replace(",", " ").split(),
        **{key: _count(key) for key in BOUNDS},
    )


def _count(key: str) -> int | None:
    if not (text := request.form.get(key, "").strip()):
        return None
    if not (text.isdecimal() and len(text) < 10 and 1 <= int(text) <= MOST):
        raise OpenError(f"{_COUNTS[key][0]} must be a whole number from 1 to {MOST:,}.")
    return int(text)


def _mark(draft: Draft) -> str:
    return mark_of(draft.scope.SerializeToString(deterministic=True), draft.screen)


def _screen(draft: Draft, fault: str | None = None) -> str:
    drafted = ("prefix", "purpose", "until", "task", "allows", "allow", "tables", *_COUNTS)
    fields = [(key, value) for key in drafted for value in request.form.getlist(key)]
    return render_template("consent/grant.html", screen=draft.screen, shown=_mark(draft), fields=fields, fault=fault)
