"""`partyd audit`."""

import json
import re
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from partyd.base.errors import GridError
from partyd.base.text import size_text
from partyd.cli.common import with_config
from partyd.config import PartyConfig
from partyd.operations import audit as operations
from partyd.service.audit.verify import Verdict
from partyd.wire.console import echo_json, echo_table, json_option


def _hash(text: str) -> str:
    if not re.fullmatch("[0-9a-f]{64}", head := text.strip().lower()):
        raise click.BadParameter("a hash has 64 hex digits, as --verify prints it.")
    return head


_ASKED = ("requests", "ids", "ids_with_facts", "ids_with_reasons", "ids_with_contributions", "ids_past_repeats")


@click.command()
@click.argument("session", required=False)
@click.option("--verify", "verifies", is_flag=True, help="Check the whole log's chain of hashes, and print its head.")
@click.option(
    "--head",
    "heads",
    multiple=True,
    metavar="HASH",
    type=_hash,
    help="With --verify: a head that was kept elsewhere, which the log must pass through. May be repeated.",
)
@click.option(
    "--after", metavar="HASH", type=_hash, help="With --verify: the last hash of the files that were moved away."
)
@click.option(
    "--most-asked",
    metavar="N",
    type=click.IntRange(1),
    help="List the N people whom one asker asked about most in 30 days, with their IDs.",
)
@json_option
@with_config
def audit(
    config: PartyConfig,
    session: str | None,
    verifies: bool,
    heads: tuple[str, ...],
    after: str | None,
    most_asked: int | None,
    as_json: bool,
) -> None:
    """Sum up the audit log for SESSION, or for all: what was asked, what was accepted, and what left."""
    if verifies and session:
        raise click.UsageError("--verify checks the whole log. Leave out SESSION.")
    if (heads or after) and not verifies:
        raise click.UsageError("--head and --after go with --verify.")
    if most_asked and (verifies or session):
        raise click.UsageError("--most-asked is about all models. Leave out SESSION and --verify.")
    if most_asked:
        _echo_most_asked(operations.most_asked(config, most_asked), as_json)
    elif verifies:
        _echo_verdict(operations.verify_audit(config, heads, after), config.state, as_json, is_anchored=bool(heads))
    else:
        _echo_summary(operations.audit(config, session), config.state, as_json)


def _echo_most_asked(people: list[dict[str, Any]], as_json: bool) -> None:
    if as_json:
        echo_json(people)
    else:
        rows = [[one["id"] or "(not in the records)", one["by"], f"{one['times']:,}"] for one in people]
        echo_table([("ID", "asked by", "times"), *rows])


def _echo_verdict(verdict: Verdict, state: Path, as_json: bool, *, is_anchored: bool) -> None:
    if as_json:
        echo_json({"ok": not verdict.faults, **asdict(verdict)})
    else:
        click.echo("\n".join(operations.verdict_lines(verdict, is_anchored=is_anchored)))
    if verdict.faults:
        raise GridError(f"The audit log in {state} is not as it was written. Keep it, and compare it with a backup.")


def _echo_summary(summary: dict[str, Any], state: Path, as_json: bool) -> None:
    if as_json:
        echo_json(summary)
        return
    tables = {
        ("time", "session", "event", "facts"): [
            [one.get("time"), one["session"], one["event"], json.dumps(operations.facts_of(one))]
            for one in summary["events"]
        ],
        ("sent to", "kind", "messages", "bytes"): [
            [one["to"], one["kind"], f"{one['messages']:,}", size_text(one["bytes"])] for one in summary["sent"]
        ],
        ("classified for", "requests", "IDs", "with facts", "reasons", "contributions", "withheld as repeats"): [
            [who, *(f"{asked[key]:,}" for key in _ASKED)] for who, asked in summary["classify"].items()
        ],
        ("in 30 days, asker", "people", "asked about again", "most times"): [
            [who, *(f"{number:,}" for number in counts.values())] for who, counts in summary.get("repeats", {}).items()
        ],
        ("denied", "times"): list(summary["denied"].items()),
    }
    for header, rows in tables.items():
        if rows:
            echo_table([header, *rows])
            click.echo()
    click.echo(f"{size_text(sum(one['bytes'] for one in summary['sent']))} sent to other parties in all")
    if summary["unreadable_lines"]:
        click.echo(f"warning: {summary['unreadable_lines']} line(s) of the log in {state} cannot be read", err=True)
