"""Giving one consent for a round of sessions, listing such grants, and withdrawing one."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime

from partyd.admin.local import operator
from partyd.base.errors import OpenError
from partyd.config import PartyConfig
from partyd.grid.grid_file import Grid
from partyd.learners import notices
from partyd.operations import screen
from partyd.operations.offer import disclosed, members, problems, roles_line, table_lines
from partyd.operations.screen import Screen
from partyd.operations.sessions import approver_or_user, check_tables_are_sound
from partyd.service.checkpoint import read_own_table
from partyd.service.grants.ledger import check_no_overlap
from partyd.service.grants.scope import (
    ALLOWABLE,
    LEARNER,
    check_scope,
    check_within_policy,
    data_of,
    samples,
    tables_of,
    time_text,
    widest_terms,
)
from partyd.table import describe
from partyd.terms.session import check_name
from partyd.terms.term import as_flag
from partyd.wire.channels import CALL_SECONDS
from partyd.wire.pb.operator_pb2 import GrantInfo, Scope
from partyd.wire.pb.session_pb2 import Name, Nothing
from partyd.wire.versions import NEWEST_WIRE_VERSION

SESSIONS = 10
ATTEMPTS_A_SESSION = 2
DAYS = 7
MOST = 10_000  # of each count and bound
BOUNDS = {"max_trees": 500, "max_depth": 6, "max_bins": 64}  # unless the policy's are lower
_WARNINGS = (
    "Each session discloses all this again, and comparing their models can tell more than any one does.",
    "The others may change their values and labels between sessions. That their IDs are unchanged is their "
    "daemons' own word. Against a daemon that was altered, only the number of attempts holds.",
)


@dataclass(frozen=True)
class Draft:
    scope: Scope
    screen: Screen


@dataclass(frozen=True)
class Listed:
    prefix: str
    purpose: str
    until: str | None
    sessions_left: int
    attempts_left: int
    ended: str | None  # why
    sessions: list[str]  # that were joined under it
    task: str
    max_trees: int
    max_depth: int
    max_bins: int
    allow: list[str]
    tables: list[str]


def moment(text: str) -> float:
    """From ISO text, in UTC unless it names a zone. A date alone lasts to its end. Raises ValueError."""
    try:
        given = datetime.fromisoformat(f"{date.fromisoformat(text)}T23:59:59")
    except ValueError:
        given = datetime.fromisoformat(text)
    return given.replace(tzinfo=given.tzinfo or UTC).timestamp()


def allowed_terms(given: Sequence[str]) -> list[str]:
    """From names or flags, with or without commas between them, or from `none`."""
    words = [word.strip().lstrip("-").replace("-", "_") for one in given for word in one.split(",")]
    return [] if words == ["none"] else list(dict.fromkeys(words))


def draft(
    config: PartyConfig,
    prefix: str,
    purpose: str,
    *,
    sessions: int = SESSIONS,
    attempts: int | None = None,
    until: float | None = None,
    task: str = "classify",
    allow: Sequence[str] | None = None,
    tables: Sequence[str] = (),
    **bounds: int | None,
) -> Draft:
    """What to read before granting. `bounds` has keys of `BOUNDS`. What is left out stays within the policy."""
    grid, now = config.load_grid(), time.time()
    try:
        scope = Scope(
            prefix=check_name(prefix),
            purpose=purpose,
            sessions=sessions,
            attempts=ATTEMPTS_A_SESSION * sessions if attempts is None else attempts,
            until=now + DAYS * 86_400 if until is None else until,
            task=task,
            allow=allow,
            tables=sorted(set(tables)),
            grid_digest=grid.digest,
        )
    except UnicodeError:
        raise OpenError("An option is not valid text. Check the terminal's encoding.") from None
    for key, usual in BOUNDS.items():
        setattr(scope, key, bounds.get(key) or min(usual, getattr(config.policy, key) or usual))
    if allow is None:
        scope.allow.extend(name for name in ALLOWABLE if _is_possible(config, grid, scope, name))
    check_scope(scope, grid, config, now)
    check_no_overlap(prefix, [one.prefix for one in grants(config) if not one.ended])
    return _described(config, grid, scope)


def _is_possible(config: PartyConfig, grid: Grid, scope: Scope, name: str) -> bool:
    try:
        for way in ALLOWABLE[name]:
            check_within_policy(widest_terms(scope, grid, **way), grid, config)
    except OpenError:
        return False
    return True


def _described(config: PartyConfig, grid: Grid, scope: Scope) -> Draft:
    me, sessions = config.party, list(samples(scope, grid))
    bounds = f"--trees {scope.max_trees} --max-depth {scope.max_depth} --bins {scope.max_bins}"
    allowed = " ".join(map(as_flag, scope.allow)) or "nothing"
    details = {
        f"Grant {scope.prefix}": [
            f"Purpose: {scope.purpose}",
            f"{me} joins by itself up to {scope.sessions:,} sessions whose names start with {scope.prefix}, for "
            f"{scope.attempts:,} attempts in all, until {time_text(scope.until)}.",
            f"--learner {LEARNER} --task {scope.task}, with up to {bounds}, and any --learning-rate, --l2 and "
            "--sum-parts that the policy accepts",
            f"allowed too: {allowed}",
            *(f"tables of column {one}: {', '.join(tables_of(scope, one))}" for one in range(1, grid.columns + 1)),
            *members(config, grid),
            roles_line(config, grid, sessions[0]),
            "It ends if one of this party's tables changes, or if another party's IDs differ from those of the first "
            "session on that table.",
        ]
    }
    own, tables, errors, cautions = [], [], [], []
    for name in tables_of(scope, grid.seat(me).column):
        table, scope.fingerprints[name] = read_own_table(data := data_of(config, name))
        if table and data:
            own.append(data)
            tables.append(table)
            report = describe(table, label_is_number=scope.task == "regress")
            errors += problems(report, "error")
            details[f"{me}'s table {name}"] = table_lines(table, report, scope.fingerprints[name])
        cautions += [warning for terms in sessions for warning in notices.warnings(grid, terms, table)]
    warnings = list(dict.fromkeys([*cautions, *_WARNINGS]))
    first = {
        "Who": screen.who(grid, me),
        "Why": screen.why(scope.purpose, "We say:"),
        "Our data": screen.own_data(tables),
        **screen.consequences(config, grid, sessions[0], own),
        "Terms": f"Up to {scope.sessions:,} boosting sessions, unasked, until {time_text(scope.until)}. "
        f"At most {bounds}. Also: {allowed}",
        "Warnings": screen.headlines(errors, warnings),
    }
    details |= disclosed(config, grid, sessions, own, NEWEST_WIRE_VERSION) | {"Warnings": warnings}
    return Draft(scope, screen.compose(f"Grant for sessions named {scope.prefix}*", first, details, errors))


def grant(config: PartyConfig, shown: Draft, approver: str | None = None) -> None:
    """Give what `draft` returned. The daemon refuses if a table has changed since."""
    check_tables_are_sound(config, shown.screen)
    shown.scope.approver = approver_or_user(approver)
    with operator(config) as daemon:
        daemon.Grant(shown.scope)  # reads the tables, so it has no deadline


def grants(config: PartyConfig) -> list[Listed]:
    with operator(config) as daemon:
        return list(map(_listed, daemon.ListGrants(Nothing(), timeout=CALL_SECONDS).grants))


def _listed(one: GrantInfo) -> Listed:
    scope = one.scope
    return Listed(
        prefix=scope.prefix,
        purpose=scope.purpose,
        until=time_text(scope.until) if scope.until else None,
        sessions_left=0 if one.ended else scope.sessions - len(one.sessions),
        attempts_left=0 if one.ended else scope.attempts - one.attempts,
        ended=one.ended or None,
        sessions=list(one.sessions),
        task=scope.task,
        max_trees=scope.max_trees,
        max_depth=scope.max_depth,
        max_bins=scope.max_bins,
        allow=list(scope.allow),
        tables=list(scope.tables),
    )


def withdraw(config: PartyConfig, prefix: str, approver: str | None = None) -> list[str]:
    """End the grant. Its unfinished sessions are left, as by `leave`, and their names are returned."""
    request = Name(name=check_name(prefix), approver=approver_or_user(approver))
    with operator(config) as daemon:
        return list(daemon.Withdraw(request, timeout=CALL_SECONDS).left)
