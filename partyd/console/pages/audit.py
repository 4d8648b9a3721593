"""Who asked how much, and the audit log with its check."""

import re
from typing import Any

from flask import Blueprint, render_template, request

from partyd.base.errors import OpenError
from partyd.console.visit import config, part
from partyd.operations import audit

pages = Blueprint("audit", __name__)

_MOST_ASKED = 20
_EVENTS_A_PAGE = 50


@pages.get("/queries")
def queries() -> str:
    """People's IDs are shown only on request, as by `audit --most-asked`."""
    people = part(lambda: audit.most_asked(config(), _MOST_ASKED)) if "people" in request.args else None
    return render_template("oversight/queries.html", summary=part(lambda: audit.audit(config())), people=people)


@pages.get("/audit")
def log() -> str:
    session, page = request.args.get("session", "").strip(), max(request.args.get("page", 1, int), 1)

    def summary() -> dict[str, Any]:
        found = audit.audit(config(), session or None)
        events, start = found["events"][::-1], (page - 1) * _EVENTS_A_PAGE
        shown = [(event, audit.facts_of(event)) for event in events[start : start + _EVENTS_A_PAGE]]
        return found | {"events": shown, "has_older": len(events) > start + _EVENTS_A_PAGE}

    def check() -> tuple[bool, list[str]]:
        heads = [head] if (head := _hash("head")) else []
        verdict = audit.verify_audit(config(), heads, _hash("after"))
        return not verdict.faults, audit.verdict_lines(verdict, is_anchored=bool(heads))

    return render_template("oversight/audit.html", summary=part(summary), check=part(check), only=session, page=page)


def _hash(key: str) -> str | None:
    if (text := request.args.get(key, "").strip().lower()) and not re.fullmatch("[0-9a-f]{64}", text):
        raise OpenError("A hash has 64 hex digits, as the check shows it.")
    return text or None
