"""What a grant covers. The party's policy applies as well."""

import math
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any

from partyd.base.errors import Denied, OpenError
from partyd.config import DataConfig, PartyConfig
from partyd.grid.grid_file import Grid
from partyd.service.policy import check_allows_scores, check_policy
from partyd.terms.building import MAIN_TABLE, MARKED, table_name
from partyd.terms.declared import TERMS
from partyd.terms.learners import learner_of
from partyd.terms.session import check_name, draw_up
from partyd.terms.statements import check_approver, check_purpose
from partyd.terms.term import as_flag
from partyd.terms.values import NamesByColumn
from partyd.wire.pb.operator_pb2 import Scope
from partyd.wire.pb.session_pb2 import Terms, TrainRequest

LEARNER = "boost"
MOST_DAYS = 366
OTHER_TABLES = ", only "  # what follows this in a reason is for the party's own operator

# The terms that a grant can allow, each with a session for every way in which it discloses.
ALLOWABLE: dict[str, list[dict[str, Any]]] = {
    "validation": [{"validation": "0.2"}, {"validation": MARKED}],
    "early_stopping": [{"validation": "0.2", "early_stopping": 20}],
    "seed": [{"seed": 1}],
    "sample_tests": [{"sample_tests": 0.5}],
    "keep_unmatched": [{"keep_unmatched": True}],
    "weighted": [{"weighted": True}],
    "monotone": [{"monotone": True}],
    "without_column": [{"without_column": [1]}],
}
BOUNDS = {"trees": "max_trees", "max_depth": "max_depth", "bins": "max_bins"}  # keys of a scope, and of a policy
_FREE = ("protocol", "learning_rate", "l2", "sum_parts")
_CHECKED_APART = ("learner", "task", "table", *BOUNDS)


def time_text(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).strftime("%Y-%m-%d %H:%M UTC")


def tables_of(scope: Scope, column: int) -> list[str]:
    """A column that the grant does not name has its main table only."""
    named = [entry.partition("=")[2] for entry in scope.tables if entry.startswith(f"{column}=")]
    return sorted(set(named)) or [MAIN_TABLE]


def table_in(terms: Terms, column: int) -> str:
    return table_name(terms, column) or MAIN_TABLE


def data_of(config: PartyConfig, name: str) -> DataConfig | None:
    """A helper has none."""
    return config.table if name == MAIN_TABLE else config.named(name)


def why_outside(scope: Scope, terms: Terms, grid: Grid) -> str | None:
    """Finishes a sentence that starts with the grant. A term that it does not know of is outside."""
    if (learner_of(terms), terms.task) != (LEARNER, scope.task):
        return f"covers only --learner {LEARNER} --task {scope.task}"
    for name, key in BOUNDS.items():
        if getattr(terms, name) > getattr(scope, key):
            return f"needs {as_flag(name)} {getattr(scope, key)} or less"
    for term in TERMS:
        if term.is_set(terms) and term.name not in (*_FREE, *_CHECKED_APART, *scope.allow):
            return f"does not allow {term.flag}"
    for column in range(1, grid.columns + 1):
        if table_in(terms, column) not in (covered := tables_of(scope, column)):
            others = OTHER_TABLES + ", ".join(covered)
            return f"does not cover the table {table_in(terms, column)} of column {column}{others}"
    return None


def widest_terms(scope: Scope, grid: Grid, **more: Any) -> Terms:
    bounds = {name: getattr(scope, key) for name, key in BOUNDS.items()}
    return draw_up(TrainRequest(name=scope.prefix, learner=LEARNER, task=scope.task, **bounds, **more), grid)


def samples(scope: Scope, grid: Grid) -> Iterator[Terms]:
    """Sessions that between them disclose all that the grant's can: with all its terms, with none, and with each."""
    ways = [way for name in scope.allow for way in ALLOWABLE[name]]
    ways += [{"table": [entry]} for entry in scope.tables if not entry.endswith(f"={MAIN_TABLE}")]
    everything = {name: value for way in ways for name, value in way.items()}
    return (widest_terms(scope, grid, **way) for way in [everything, {}, *ways])


def check_within_policy(terms: Terms, grid: Grid, config: PartyConfig) -> None:
    try:
        check_policy(config.policy, terms)
        check_allows_scores(config.policy, terms, grid, config.party)
    except Denied as refusal:
        raise OpenError(f"A grant cannot go beyond this party's policy. {refusal}") from None


def check_scope(scope: Scope, grid: Grid, config: PartyConfig, now: float) -> None:
    check_name(scope.prefix)
    check_purpose(scope.purpose)
    if scope.approver:
        check_approver(scope.approver)
    if not 1 <= scope.sessions <= scope.attempts:
        raise OpenError("--sessions must be 1 or more, and --attempts no fewer, since each session takes one.")
    if not (math.isfinite(scope.until) and now < scope.until <= now + MOST_DAYS * 86_400):
        raise OpenError(f"--until must be within the next {MOST_DAYS} days. It is now {time_text(now)}.")
    if unknown := [name for name in scope.allow if name not in ALLOWABLE]:
        known = ", ".join(name.replace("_", "-") for name in ALLOWABLE)
        raise OpenError(f"--allow does not know {unknown[0][:40]!r}. Give `none`, or some of: {known}.")
    if "early_stopping" in scope.allow and "validation" not in scope.allow:
        raise OpenError("Early stopping needs validation. Add that to --allow.")
    if not (kind := NamesByColumn()).allows(scope.tables):
        raise OpenError(f"--table {kind.rule}.")
    if (last := max((int(entry.partition("=")[0]) for entry in scope.tables), default=0)) > grid.columns:
        raise OpenError(f"--table names column {last}, and this grid has {grid.columns} column(s). Name one of those.")
    if scope.grid_digest != grid.digest:
        raise OpenError("The daemon's grid file is not the one that was shown. Restart the daemon, and grant again.")
    for terms in samples(scope, grid):
        check_within_policy(terms, grid, config)
