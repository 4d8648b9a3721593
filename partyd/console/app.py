"""The pages as one application: how text is shown, the check of every form, and the page for a failure."""

import json
import re
from pathlib import Path

from flask import Flask, abort, render_template, request
from flask.typing import ResponseReturnValue
from jinja2 import StrictUndefined
from markupsafe import Markup
from werkzeug.exceptions import HTTPException

from partyd.base.errors import GridError
from partyd.base.text import printable, size_text
from partyd.config import load_config
from partyd.console.guard import is_secret
from partyd.console.pages import audit, grants, health, models, offers, sessions
from partyd.console.proxy import new_secret
from partyd.console.visit import signed_on
from partyd.evaluation.result import figure
from partyd.terms.session import as_flags


def make_app(config_path: Path, approver_header: str | None = None) -> Flask:
    """It checks no token. Serve it only inside a `Guard`."""
    config = load_config(config_path)
    grid, form_key = config.load_grid(), new_secret()
    seat = grid.seat(config.party)
    app = Flask(__package__)
    app.config.update(PARTY_CONFIG=config_path.absolute(), APPROVER_HEADER=approver_header)
    app.jinja_options = {"finalize": _shown, "undefined": StrictUndefined, "trim_blocks": True, "lstrip_blocks": True}
    app.jinja_env.globals.update(
        seat=seat, holds_label=seat.column == grid.columns, form_key=form_key, signed_on=signed_on
    )
    app.jinja_env.filters.update(
        flags=as_flags,
        unbroken=_unbroken,
        figure=figure,
        size=size_text,
        count="{:,}".format,
        prose=_prose,
        moment=_moment,
        fact=_fact,
    )
    for module in (offers, grants, sessions, models, health, audit):
        app.register_blueprint(module.pages)

    @app.before_request
    def check_form() -> None:
        if request.method == "POST" and not is_secret(request.form.get("form_key"), form_key):
            abort(403, "This form is not from this console, or from before it was restarted. Load its page again.")

    app.register_error_handler(GridError, _failure)
    app.register_error_handler(HTTPException, _failure)
    return app


def _failure(error: Exception) -> ResponseReturnValue:
    if isinstance(error, HTTPException):
        return render_template("failure.html", title=error.name, fault=error.description), error.code or 500
    title = "That was not done" if request.method == "POST" else "This cannot be shown"
    return render_template("failure.html", title=title, fault=str(error)), 409


def _shown(value: object) -> object:
    """Templates escape HTML. This also spells out controls, such as those that turn the direction of text."""
    return printable(value) if isinstance(value, str) and not isinstance(value, Markup) else value


def _prose(message: str) -> Markup:
    """A message as a command would print it, with what it sets in backticks as code."""
    pieces = re.split("`([^`]+)`", " ".join(map(printable, message.split("\n"))))
    return Markup().join(Markup("<code>{}</code>").format(one) if at % 2 else one for at, one in enumerate(pieces))


def _unbroken(terms: str) -> Markup:
    """No line ends within a flag, or between it and its value."""
    pieces = re.split(r"(--[a-z0-9-]+(?: [^-\s]\S*)?)", printable(terms))
    return Markup().join(Markup("<bdi>{}</bdi>").format(one) if at % 2 else one for at, one in enumerate(pieces))


def _moment(time: object) -> str:
    """Of a stored time, which is in UTC."""
    return str(time or "")[:19].replace("T", " ")


def _fact(value: object) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
