"""The grid's health, and drift in this party's records."""

from functools import partial

from flask import Blueprint, render_template

from partyd.admin.drift import ModelDrift
from partyd.console.visit import Part, config, config_path, part
from partyd.evaluation.in_service.population import Population
from partyd.operations import evaluation, health, sessions

pages = Blueprint("health", __name__)

_LINK_SECONDS = 5
_GRAVEST_FIRST = ("problem", "warning", "ok")


@pages.get("/health")
def grid() -> str:
    return render_template(
        "oversight/health.html",
        grid=part(lambda: config().load_grid()),
        status=part(lambda: sessions.status(config())),
        findings=part(
            lambda: sorted(
                health.findings(config_path(), _LINK_SECONDS), key=lambda one: _GRAVEST_FIRST.index(one.status)
            )
        ),
    )


@pages.get("/drift")
def drift() -> str:
    return render_template("oversight/drift.html", models=part(_each_model))


def _each_model() -> list[tuple[ModelDrift, Part[Population]]]:
    """Without scores, stability asks no other member and spends no query."""
    return [
        (one, part(partial(evaluation.stability, config(), one.model)) if one.attributes else Part())
        for one in health.drift(config())
    ]
