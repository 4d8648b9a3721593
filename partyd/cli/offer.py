"""What `join` shows an operator before it asks."""

import textwrap

import click

from partyd.base.text import printable
from partyd.config import PartyConfig
from partyd.grid.grid_file import Grid
from partyd.service.checkpoint import read_own_table
from partyd.table import describe
from partyd.training import disclosure
from partyd.wire.pb.session_pb2 import SessionInfo
from partyd.wire.terms import as_flags


def show_offer(config: PartyConfig, session: SessionInfo) -> str:
    """Returns the fingerprint of the table that it showed."""
    grid, me, terms = config.load_grid(), config.party, session.terms
    table, fingerprint = read_own_table(config.table)
    groups = {f"layer {layer}": grid.layer(layer) for layer in range(1, grid.layers + 1)}
    groups |= {"helpers, which hold only shares": grid.helper_names} if grid.helpers else {}
    sections = {
        f"Session {terms.name}": [
            as_flags(terms),
            *(
                f"{group}: {', '.join(_with_organisation(grid, name) for name in names)}"
                for group, names in groups.items()
            ),
            *disclosure.alignment(grid, config.policy.quick_alignment, me),
            f"{me}'s roles: {', '.join(disclosure.roles(grid, terms)[me]) or ('none beyond its own data' if table else 'none')}",
            "Joining allows one training, on the table as it is now.",
            *([f"Last time: {session.detail}"] if session.detail else []),
        ],
        f"{me}'s data": describe(table).short().splitlines() if table else [],
        "What this discloses": [f"{row.who}: {row.learns}" for row in disclosure.disclosures(grid, terms)],
        "If parties collude": disclosure.coalitions(grid, terms, me),
        "Warnings": disclosure.warnings(grid, terms) + (disclosure.table_warnings(grid, terms, table) if table else []),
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


def _with_organisation(grid: Grid, name: str) -> str:
    organisation = grid.seat(name).organisation
    return f"{name} ({organisation})" if organisation else name
