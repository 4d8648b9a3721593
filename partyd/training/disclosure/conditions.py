"""The words by which a row of the table says to which sessions it applies."""

from collections.abc import Callable
from typing import NamedTuple

from partyd.grid.grid_file import Grid
from partyd.terms.learners import learner_of
from partyd.terms.protocols import boosts_in_pairs
from partyd.training.roles import judges_of, trios_of
from partyd.wire.pb.session_pb2 import Terms
from partyd.wire.versions import WIRE_VERSION


class Local(NamedTuple):
    """What a member knows when it joins, beside the grid and the terms. By default nothing is ruled out."""

    oldest_wire_version: int = WIRE_VERSION  # among the members' daemons
    records_in_database: bool = True
    quick_alignment: bool = True
    training_rows: bool = True


UNKNOWN = Local()


class Condition(NamedTuple):
    in_docs: str
    holds: Callable[[Grid, Terms], bool] = lambda grid, terms: True
    holds_here: Callable[[Local], bool] = lambda local: True


def _may_join_as_0_2(grid: Grid, terms: Terms) -> bool:
    """No member can tell beforehand with which command, or by which `auto_join`, another will join."""
    return terms.wire_version < 3 or (grid.layers > 1 and not grid.lists_three_judges)


def _shares_a_column(grid: Grid, terms: Terms) -> bool:
    holders = (set(map(grid.organisation, grid.column(column))) for column in range(1, grid.columns + 1))
    return any(1 < len(organisations) < grid.layers for organisations in holders)


CONDITIONS = {
    "always": Condition("always", lambda grid, terms: True),
    "id3": Condition("ID3", lambda grid, terms: learner_of(terms) == "id3"),
    "boost": Condition("boosting", lambda grid, terms: learner_of(terms) == "boost"),
    "classes": Condition("a label of classes", lambda grid, terms: terms.task != "regress"),
    "regress": Condition("a numeric label", lambda grid, terms: terms.task == "regress"),
    "release-0.1": Condition(
        "beside release 0.1",
        lambda grid, terms: terms.wire_version == WIRE_VERSION,
        lambda local: local.oldest_wire_version == WIRE_VERSION,
    ),
    "release-0.2": Condition("if a member counts as having joined with release 0.2", _may_join_as_0_2),
    "database": Condition("with `records_query`", holds_here=lambda local: local.records_in_database),
    "quick": Condition("with `quick_alignment`", holds_here=lambda local: local.quick_alignment),
    "training-rows": Condition("with `training_rows`", holds_here=lambda local: local.training_rows),
    "1-column": Condition("one column", lambda grid, terms: grid.columns == 1),
    "2+columns": Condition("several columns", lambda grid, terms: grid.columns > 1),
    "3+columns": Condition("three columns or more", lambda grid, terms: grid.columns > 2),
    "2-layers": Condition("two layers", lambda grid, terms: grid.layers == 2),
    "2+layers": Condition("several layers", lambda grid, terms: grid.layers > 1),
    "3+layers": Condition("three layers or more", lambda grid, terms: grid.layers > 2),
    "shared-column": Condition("an organisation with some of a column's seats", _shares_a_column),
    "significance": Condition("`--significance` or `--prune`", lambda grid, terms: terms.HasField("significance")),
    "3+members": Condition("three members or more", lambda grid, terms: len(grid.members) > 2),
    "2-judges": Condition("two judges", lambda grid, terms: len(judges_of(grid, terms)) == 2),
    "3-judges": Condition("three judges", lambda grid, terms: len(judges_of(grid, terms)) == 3),
    "trio-judges": Condition(
        "a trio that judges, but lacks one of the grid's two judges",
        lambda grid, terms: not set(grid.judge_pair) <= set(judges_of(grid, terms)),
    ),
    "helpers": Condition("with helpers", lambda grid, terms: bool(grid.helpers)),
    "dealt": Condition("with `dealing`", lambda grid, terms: bool(grid.dealing) and grid.layers > 1),
    "trios": Condition("with trios", lambda grid, terms: bool(trios_of(grid, terms))),
    "pairs": Condition("boosting between a layer's two parties alone", boosts_in_pairs),
    "validation": Condition("`--validation`", lambda grid, terms: bool(terms.validation)),
    "early-stopping": Condition("`--early-stopping`", lambda grid, terms: bool(terms.early_stopping)),
    "weighted": Condition("`--weighted`", lambda grid, terms: terms.weighted),
    "monotone": Condition("`--monotone`", lambda grid, terms: terms.monotone),
    "explain": Condition("`--explain`", lambda grid, terms: terms.explain),
    "unmatched": Condition("`--keep-unmatched`", lambda grid, terms: terms.keep_unmatched),
    "sample-tests": Condition("`--sample-tests`", lambda grid, terms: bool(terms.sample_tests)),
    "seed": Condition("`--seed`", lambda grid, terms: bool(terms.seed)),
    "named-tables": Condition("`--table`", lambda grid, terms: bool(terms.table)),
    "horizontal-merge": Condition("`horizontal-merge`", lambda grid, terms: terms.protocol == "horizontal-merge"),
    "vertical-merge": Condition("`vertical-merge`", lambda grid, terms: terms.protocol == "vertical-merge"),
    "merging": Condition("either merging protocol", lambda grid, terms: terms.protocol.endswith("-merge")),
}
