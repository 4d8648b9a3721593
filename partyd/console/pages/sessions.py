"""Sessions as they run."""

from flask import Blueprint, render_template, request
from flask.typing import ResponseReturnValue
from markupsafe import Markup

from partyd.base.errors import OpenError
from partyd.console.visit import approver, config, go_to, part
from partyd.operations import progress, sessions
from partyd.terms.session import check_name
from partyd.wire.pb.session_pb2 import SessionInfo

pages = Blueprint("sessions", __name__)

_FIRST = ("offered", "training", "joined")


@pages.get("/sessions")
def every() -> str:
    def rank(one: SessionInfo) -> int:
        return _FIRST.index(one.state) if one.state in _FIRST else len(_FIRST)

    def listed() -> list[tuple[SessionInfo, progress.Progress | None]]:
        known = sorted(sessions.sessions(config()), key=rank)
        return [(one, _progress(one) if one.state == "training" else None) for one in known]

    return render_template("sessions/every.html", sessions=part(listed))


def _progress(session: SessionInfo) -> progress.Progress | None:
    return part(lambda: progress.progress(config(), session)).value


@pages.get("/sessions/<name>")
def one(name: str) -> str:
    check_name(name)
    session = part(lambda: sessions.session(config(), name))
    found = session.value
    made = part(lambda: progress.progress(config(), found) if found else None)
    chart = part(lambda: _svg(made.value))
    return render_template("sessions/one.html", name=name, found=session, made=made, chart=chart)


def _svg(made: progress.Progress | None) -> Markup | None:
    chart = made.chart() if made else None
    return Markup(chart.svg("Learning curve")) if chart else None  # a chart escapes its own text


@pages.post("/sessions/<name>")
def leave(name: str) -> ResponseReturnValue:
    if request.form.get("id") != sessions.session(config(), name).terms.id:
        raise OpenError(f"{name} was opened anew since you saw it. Load its page again.")
    sessions.leave(config(), name, approver())
    return go_to("sessions.one", name)
