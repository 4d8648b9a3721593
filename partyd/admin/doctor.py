"""Checking a member's config, data, certificate, state and links, and saying what to mend."""

import os
import threading
import time
from collections.abc import Iterator
from pathlib import Path

from partyd.admin.bounds import lacking_bounds
from partyd.admin.drift import models_drift
from partyd.admin.finding import Finding
from partyd.admin.folder import Member
from partyd.admin.handshake import own_context
from partyd.admin.links import CALL_ANSWERS, Link
from partyd.admin.running import config_findings
from partyd.admin.stored import examine_state
from partyd.base.errors import ConfigError, DataError
from partyd.config import DataConfig, PartyConfig
from partyd.grid.binding import loopback_warning
from partyd.grid.grid_file import Grid
from partyd.grid.identity import COORDINATOR
from partyd.table import Report, describe, read_table
from partyd.training.roles import third_judge_advice
from partyd.wire.tls.certificates import check_own, parse_certificates


def examine(path: Path, seconds: float) -> Iterator[Finding]:
    """Every finding, as it comes. A link gets `seconds` for each answer, and all are tried at once."""
    try:
        member = Member.load(path)
        grid = member.load_grid()
    except ConfigError as error:
        yield Finding("config", "problem", str(error))
        yield from config_findings(path, seconds)
        return
    yield Finding("config", "ok", f"{member.name}, in a grid of {grid.columns} column(s) and {grid.layers} layer(s).")
    if advice := third_judge_advice(grid):
        yield Finding("judges", "ok", advice)
    if isinstance(member.config, PartyConfig) and member.config.table:
        yield from _tables(member.config.table, "data", "records")
        for name, data in member.config.tables.items():
            yield from _tables(data, f"tables.{name}", f"tables.{name}.records")
        yield from _models(member.config)
    if isinstance(member.config, PartyConfig):
        yield lacking_bounds(member.config, grid)
    yield from _certificate(member, grid)
    yield from list(_permissions(member)) or [Finding("permissions", "ok", "The state is for its owner alone.")]
    withholds = isinstance(member.config, PartyConfig) and not member.config.policy.classify.training_rows
    yield from examine_state(member.config.state, needs_lists=withholds)
    yield from config_findings(path, seconds)
    yield from _links(member, grid, seconds)
    yield from _binding(member, grid, seconds)


def _tables(data: DataConfig, check: str, records_check: str) -> Iterator[Finding]:
    try:
        training = read_table(data.training_source, data, data.id, data.label, keep_going=True)
        yield from _of_report(check, describe(training))
        if data.records_source is not None:
            check = records_check
            records = read_table(data.records_source, data, data.id, data.label, records=True, keep_going=True)
            yield from _of_report(check, describe(records, training=training))
    except DataError as error:
        yield Finding(check, "problem", str(error))


def _of_report(check: str, report: Report) -> Iterator[Finding]:
    for problem in report.problems:
        yield Finding(check, "problem" if problem.severity == "error" else "warning", problem.message)
    if report.ok:
        yield Finding(check, "ok", f"{report.file} has {report.rows:,} row(s) and {len(report.columns)} column(s).")


def _models(config: PartyConfig) -> Iterator[Finding]:
    for found in models_drift(config):
        yield from (Finding(f"model {found.model}", "warning", warning) for warning in found.warnings)
        if found.attributes and not found.warnings:
            yield Finding(f"model {found.model}", "ok", "No cell of the records is unreadable or new to it.")


def _certificate(member: Member, grid: Grid) -> Iterator[Finding]:
    tls = member.config.tls
    try:
        warnings = check_own(tls, member.identity)
    except ConfigError as error:
        yield Finding("certificate", "problem", str(error))
        return
    yield from (Finding("certificate", "warning", warning) for warning in warnings)
    certificate = parse_certificates(tls.read()[1], tls.certificate)[0]
    if certificate in grid.revoked_certificates:
        yield Finding("certificate", "problem", "The grid file lists it as revoked. Ask for another: `partyd request`.")
    elif not warnings:
        yield Finding("certificate", "ok", f"Valid until {certificate.not_valid_after_utc:%Y-%m-%d}.")


def _permissions(member: Member) -> Iterator[Finding]:
    config = member.config
    nearest = next(folder for folder in (config.state, *config.state.parents) if os.path.exists(folder))
    if not (nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)):
        yield Finding("permissions", "problem", f"Cannot keep state in {nearest}. Make it a folder that we may write.")
    elif nearest == config.state and _mode(nearest) & 0o077:
        yield Finding("permissions", "warning", f"{nearest} is open to others. Run `chmod 700` on it.")
    for path in (member.path, config.grid, config.tls.ca):
        if _mode(path) & 0o002:
            yield Finding("permissions", "warning", f"Anyone may change {path}. Run `chmod o-w` on it.")


def _mode(path: Path) -> int:
    return path.stat().st_mode if os.path.exists(path) else 0


def _binding(member: Member, grid: Grid, seconds: float) -> Iterator[Finding]:
    found: list[str | None] = []
    looking = threading.Thread(
        target=lambda: found.append(loopback_warning(member.name, member.config, grid)), daemon=True
    )
    looking.start()
    looking.join(seconds)
    if found and found[0]:
        yield Finding("listening", "warning", found[0])


def _links(member: Member, grid: Grid, seconds: float) -> Iterator[Finding]:
    try:
        own_context(member.config.tls)
    except ConfigError:
        yield Finding("links", "warning", "Not tried, for want of a certificate and its key.")
        return
    links = [Link(member, grid, name, seconds) for name in dict.fromkeys([member.name, COORDINATOR, *grid.members])]
    found: dict[Link, Finding] = {}
    # Daemon threads, since looking up a host name has no time limit.
    threads = [
        threading.Thread(target=lambda it: found.update({it: it.probe()}), args=[link], daemon=True) for link in links
    ]
    for thread in threads:
        thread.start()
    deadline = time.monotonic() + 2 * CALL_ANSWERS * seconds  # each link is dialled twice
    for link, thread in zip(links, threads, strict=True):
        thread.join(max(0, deadline - time.monotonic()))
        yield found.get(link) or link.silent()
