"""What an operator reads before joining a session."""

from dataclasses import dataclass

from partyd.config import PartyConfig
from partyd.grid.grid_file import Grid
from partyd.learners import notices
from partyd.service.checkpoint import read_own_table
from partyd.table import Table, describe
from partyd.terms.learners import forecast_notice, learner_of
from partyd.terms.session import as_flags
from partyd.training import disclosure, forecast
from partyd.training.roles import third_judge_advice
from partyd.wire.pb.session_pb2 import SessionInfo, Terms

Sections = dict[str, list[str]]  # the points to read, under their headings


@dataclass(frozen=True)
class Offer:
    terms: Terms
    sections: Sections
    table: str  # the fingerprint of the table that they describe
    binds_table: bool  # whether the daemon can tie a join to that table


def describe_offer(config: PartyConfig, session: SessionInfo, *, binds_table: bool = True) -> Offer:
    grid, me, terms = config.load_grid(), config.party, session.terms
    table, fingerprint = read_own_table(config.table_for(terms, grid.seat(me).column))
    report = describe(table, label_is_number=terms.task == "regress") if table else None
    sections = {
        f"Session {terms.name}": [
            as_flags(terms),
            *members(config, grid),
            roles_line(config, grid, terms),
            "Joining allows one training, on the table as it is now.",
            *([f"Last time: {session.detail}"] if session.detail else []),
        ],
        f"{me}'s data": report.short().splitlines() if report else [],
        "How long it may take": _forecasts(config, grid, terms, table) if table else [],
        **consequences(grid, [terms], me),
        "Warnings": notices.warnings(grid, terms, table),
    }
    return Offer(terms, {title: lines for title, lines in sections.items() if lines}, fingerprint, binds_table)


def members(config: PartyConfig, grid: Grid) -> list[str]:
    groups = {f"layer {layer}": grid.layer(layer) for layer in range(1, grid.layers + 1)}
    groups |= {"helpers, which hold only shares": grid.helper_names} if grid.helpers else {}
    lines = [f"{group}: {_with_organisations(grid, names)}" for group, names in groups.items()]
    return lines + disclosure.alignment(grid, config.policy.quick_alignment, config.party)


def roles_line(config: PartyConfig, grid: Grid, terms: Terms) -> str:
    roles = ", ".join(disclosure.roles(grid, terms)[config.party])
    return f"{config.party}'s roles: {roles or ('none beyond its own data' if config.table else 'none')}"


def consequences(grid: Grid, sessions: list[Terms], me: str) -> Sections:
    """All that any of these sessions discloses, each point once."""
    rows = (f"{row.who}: {row.learns}" for terms in sessions for row in disclosure.disclosures(grid, terms))
    coalitions = (line for terms in sessions for line in disclosure.coalitions(grid, terms, me))
    return {"What this discloses": list(dict.fromkeys(rows)), "If parties collude": list(dict.fromkeys(coalitions))}


def _with_organisations(grid: Grid, names: list[str]) -> str:
    seats = map(grid.seat, names)
    return ", ".join(f"{seat.name} ({seat.organisation})" if seat.organisation else seat.name for seat in seats)


def _forecasts(config: PartyConfig, grid: Grid, terms: Terms, table: Table) -> list[str]:
    lines = []
    if notice := forecast_notice(terms, notices.own_forecast(grid, terms, table)):
        lines.append(f"{notice} This supposes that the other parties' tables are like this one.")
    if learner_of(terms) == "boost" and (advice := third_judge_advice(grid)):
        lines.append(advice)
    minutes = forecast.curve_alignment_seconds(grid, len(table.ids)) / 60
    if grid.columns > 1 and minutes >= 2 and not config.policy.quick_alignment:
        lines.append(
            f"Unless the layer's parties hold the very same IDs, matching them takes about {minutes:,.0f} minutes of "
            "computing. `policy.quick_alignment` at every party of the layer cuts that to seconds."
        )
    return lines
