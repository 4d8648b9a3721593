"""What an operator reads before joining a session."""

from collections.abc import Sequence
from dataclasses import dataclass

from partyd.base.errors import DataError
from partyd.config import DataConfig, PartyConfig
from partyd.grid.grid_file import Grid
from partyd.learners import notices
from partyd.operations import screen, unheard
from partyd.operations.screen import Screen, Sections
from partyd.service.checkpoint import read_own_table
from partyd.table import Report, Table, describe
from partyd.terms.learners import forecast_notice, learner_of
from partyd.terms.session import as_flags
from partyd.training import disclosure, forecast
from partyd.training.disclosure.conditions import Local
from partyd.training.preparing.choices import as_the_terms_ask
from partyd.training.roles import third_judge_advice
from partyd.wire.pb.session_pb2 import SessionInfo, Terms
from partyd.wire.versions import WIRE_VERSION

_IF_DOWNGRADED = "A member that goes back to an older release learns more. The docs' table of disclosures has all."


@dataclass(frozen=True)
class Offer:
    terms: Terms
    screen: Screen
    table: str  # the fingerprint of the table that it describes
    binds_table: bool  # whether the daemon can tie a join to that table


def describe_offer(
    config: PartyConfig, session: SessionInfo, *, binds_table: bool = True, oldest_wire_version: int = WIRE_VERSION
) -> Offer:
    grid, me, terms = config.load_grid(), config.party, session.terms
    data = config.table_for(terms, grid.seat(me).column)
    table, fingerprint = read_own_table(data)
    errors = []
    try:
        table = table and as_the_terms_ask(table, terms, grid.seat(me).column, unheard)
    except DataError as error:
        errors.append(str(error))
    report = describe(table, label_is_number=terms.task == "regress") if table else None
    errors += problems(report, "error")
    warnings, own = notices.warnings(grid, terms, table), [data] if data else []
    first = {
        "Who": screen.who(grid, me),
        "Why": screen.why(terms.purpose, "The coordinator says:"),
        "Our data": screen.own_data([table] if table else []),
        **screen.consequences(config, grid, terms, own, grid.seat(me).column in terms.without_column),
        "Terms": f"One training: {as_flags(terms)}",
        "Warnings": screen.headlines(errors, warnings + problems(report, "warning")),
    }
    details = {
        f"Session {terms.name}": [
            *([f"Purpose, in the coordinator's words: {terms.purpose}"] if terms.purpose else []),
            as_flags(terms),
            *members(config, grid),
            roles_line(config, grid, terms),
            "Joining allows one training, on the table as it is now.",
            *([f"Last time: {session.detail}"] if session.detail else []),
        ],
        f"{me}'s data": table_lines(table, report, fingerprint) if table and report else [],
        "How long it may take": _forecasts(config, grid, terms, table) if table else [],
        **disclosed(config, grid, [terms], own, oldest_wire_version),
        "Warnings": warnings,
    }
    return Offer(terms, screen.compose(f"Session {terms.name}", first, details, errors), fingerprint, binds_table)


def problems(report: Report | None, severity: str) -> list[str]:
    return [problem.message for problem in report.problems if problem.severity == severity] if report else []


def table_lines(table: Table, report: Report, fingerprint: str) -> list[str]:
    names = ", ".join(f'"{column.name}"' for column in table.attributes)
    return [*report.short().splitlines(), f"Used: {names or 'no attribute'}", f"Fingerprint: {fingerprint}"]


def members(config: PartyConfig, grid: Grid) -> list[str]:
    groups = {f"layer {layer}": grid.layer(layer) for layer in range(1, grid.layers + 1)}
    groups |= {"helpers, which hold only shares": grid.helper_names} if grid.helpers else {}
    lines = [f"{group}: {_with_organisations(grid, names)}" for group, names in groups.items()]
    return lines + disclosure.alignment(grid, config.policy.quick_alignment, config.party)


def roles_line(config: PartyConfig, grid: Grid, terms: Terms) -> str:
    roles = ", ".join(disclosure.roles(grid, terms)[config.party])
    return f"{config.party}'s roles: {roles or ('none beyond its own data' if config.table else 'none')}"


def disclosed(
    config: PartyConfig, grid: Grid, sessions: list[Terms], data: Sequence[DataConfig], oldest_wire_version: int
) -> Sections:
    """All that any of these sessions discloses, each point once."""
    policy, me, in_database = config.policy, config.party, any(one.records_query for one in data)
    local = Local(oldest_wire_version, in_database, policy.quick_alignment, policy.classify.training_rows)
    rows = [f"{row.who}: {row.learns}" for terms in sessions for row in disclosure.disclosures(grid, terms, local)]
    if sessions[0].wire_version == WIRE_VERSION < oldest_wire_version:
        rows.append(_IF_DOWNGRADED)
    coalitions = (line for terms in sessions for line in disclosure.coalitions(grid, terms, me, local))
    return {"If parties collude": list(dict.fromkeys(coalitions)), "What this discloses": list(dict.fromkeys(rows))}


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
