"""What `join` shows an operator before it asks."""

import textwrap

import click

from partyd.base.text import printable
from partyd.config import PartyConfig
from partyd.grid.grid_file import Grid
from partyd.learners import notices
from partyd.service.checkpoint import read_own_table
from partyd.table import Table, describe
from partyd.terms.learners import forecast_notice
from partyd.terms.session import as_flags
from partyd.training import disclosure, forecast
from partyd.wire.pb.session_pb2 import SessionInfo, Terms


def show_offer(config: PartyConfig, session: SessionInfo) -> str:
    """Returns the fingerprint of the table that it showed."""
    grid, me, terms = config.load_grid(), config.party, session.terms
    table, fingerprint = read_own_table(config.table)
    groups = {f"layer {layer}": grid.layer(layer) for layer in range(1, grid.layers + 1)}
    groups |= {"helpers, which hold only shares": grid.helper_names} if grid.helpers else {}
    roles = ", ".join(disclosure.roles(grid, terms)[me]) or ("none beyond its own data" if table else "none")
    report = describe(table, label_is_number=terms.task == "regress") if table else None
    sections = {
        f"Session {terms.name}": [
            as_flags(terms),
            *(f"{group}: {_with_organisations(grid, names)}" for group, names in groups.items()),
            *disclosure.alignment(grid, config.policy.quick_alignment, me),
            f"{me}'s roles: {roles}",
            "Joining allows one training, on the table as it is now.",
            *([f"Last time: {session.detail}"] if session.detail else []),
        ],
        f"{me}'s data": report.short().splitlines() if report else [],
        "How long it may take": _forecasts(config, grid, terms, table) if table else [],
        "What this discloses": [f"{row.who}: {row.learns}" for row in disclosure.disclosures(grid, terms)],
        "If parties collude": disclosure.coalitions(grid, terms, me),
        "Warnings": notices.warnings(grid, terms, table),
    }
    for title, lines in sections.items():
        if lines:
            click.secho(title, bold=True)
        for line in lines:
            click.echo(
                textwrap.fill(
                    printable(line), 100, initial_indent="  - ", subsequent_indent="    ", break_on_hyphens=False
                )
            )
    return fingerprint


def _with_organisations(grid: Grid, names: list[str]) -> str:
    seats = map(grid.seat, names)
    return ", ".join(f"{seat.name} ({seat.organisation})" if seat.organisation else seat.name for seat in seats)


def _forecasts(config: PartyConfig, grid: Grid, terms: Terms, table: Table) -> list[str]:
    lines = []
    if notice := forecast_notice(terms, notices.own_forecast(grid, terms, table)):
        lines.append(f"{notice} This supposes that the other parties' tables are like this one.")
    minutes = forecast.curve_alignment_seconds(grid, len(table.ids)) / 60
    if grid.columns > 1 and minutes >= 2 and not config.policy.quick_alignment:
        lines.append(
            f"Unless the layer's parties hold the very same IDs, matching them takes about {minutes:,.0f} minutes of "
            "computing. `policy.quick_alignment` at every party of the layer cuts that to seconds."
        )
    return lines
