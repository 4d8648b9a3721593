"""The first page, and approving or declining an offer."""

from flask import Blueprint, abort, render_template, request
from flask.typing import ResponseReturnValue

from partyd.base.errors import GridError, OpenError
from partyd.console.visit import approver, config, go_to, mark_of, part
from partyd.operations import grants, sessions
from partyd.operations.offer import Offer

pages = Blueprint("offers", __name__)

_OPEN = ("offered", "declined")  # the states in which a session can be joined
_REVIEW_SECONDS = 10


@pages.get("/")
def home() -> str:
    waiting = part(lambda: [one for one in sessions.sessions(config()) if one.state == "offered"])
    return render_template("consent/home.html", waiting=waiting, grants=part(lambda: grants.grants(config())))


@pages.get("/offers/<name>")
def offer(name: str) -> ResponseReturnValue:
    found = _on_offer(name)
    return _screen(found) if found else go_to("sessions.one", name)


@pages.post("/offers/<name>")
def decide(name: str) -> ResponseReturnValue:
    if (decision := request.form.get("decision")) not in ("approve", "decline"):
        abort(400, "Choose Approve or Decline.")
    if not (found := _on_offer(name)):
        raise OpenError(
            f"{name} is not on offer any more. Someone else may have decided. Its page under Sessions tells."
        )
    try:
        if request.form.get("shown") != _mark(found):
            raise OpenError("This has changed since you read it, so nothing is decided. Read it again.")
        if decision == "approve":
            sessions.join(config(), found, approver())
        else:
            sessions.decline(config(), name, approver())
    except GridError as error:
        return _screen(found, str(error)), 409
    return go_to("sessions.one", name)


def _on_offer(name: str) -> Offer | None:
    is_open = sessions.session(config(), name).state in _OPEN
    return sessions.review(config(), name, _REVIEW_SECONDS) if is_open else None


def _mark(found: Offer) -> str:
    return mark_of(found.terms.SerializeToString(deterministic=True), found.table, found.screen, _was_declined(found))


def _was_declined(found: Offer) -> bool:
    return sessions.session(config(), found.terms.name).state == "declined"


def _screen(found: Offer, fault: str | None = None) -> str:
    page = {"name": found.terms.name, "screen": found.screen, "was_declined": _was_declined(found)}
    return render_template("consent/offer.html", **page, shown=_mark(found), fault=fault)
