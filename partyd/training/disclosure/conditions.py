"""The words by which a row of the table says to which sessions it applies."""

from collections.abc import Callable
from typing import NamedTuple

from partyd.grid.grid_file import Grid
from partyd.terms.learners import learner_of
from partyd.terms.protocols import lacks_trio
from partyd.training.roles import judges_of
from partyd.wire.pb.session_pb2 import Terms


class Condition(NamedTuple):
    in_docs: str
    holds: Callable[[Grid, Terms], bool]


def has_trios(grid: Grid, terms: Terms) -> bool:
    return terms.protocol == "sealed" and grid.columns > 1 and not lacks_trio(grid)


CONDITIONS = {
    "always": Condition("always", lambda grid, terms: True),
    "id3": Condition("ID3", lambda grid, terms: learner_of(terms) == "id3"),
    "boost": Condition("boosting", lambda grid, terms: learner_of(terms) == "boost"),
    "classes": Condition("a label of classes", lambda grid, terms: terms.task != "regress"),
    "regress": Condition("a numeric label", lambda grid, terms: terms.task == "regress"),
    "1-column": Condition("one column", lambda grid, terms: grid.columns == 1),
    "2+columns": Condition("several columns", lambda grid, terms: grid.columns > 1),
    "3+columns": Condition("three columns or more", lambda grid, terms: grid.columns > 2),
    "2-layers": Condition("two layers", lambda grid, terms: grid.layers == 2),
    "2+layers": Condition("several layers", lambda grid, terms: grid.layers > 1),
    "3+layers": Condition("three layers or more", lambda grid, terms: grid.layers > 2),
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
    "trios": Condition("`sealed` with trios", has_trios),
    "validation": Condition("`--validation`", lambda grid, terms: bool(terms.validation)),
    "early-stopping": Condition("`--early-stopping`", lambda grid, terms: bool(terms.early_stopping)),
    "weighted": Condition("`--weighted`", lambda grid, terms: terms.weighted),
    "monotone": Condition("`--monotone`", lambda grid, terms: terms.monotone),
    "unmatched": Condition("`--keep-unmatched`", lambda grid, terms: terms.keep_unmatched),
    "sample-tests": Condition("`--sample-tests`", lambda grid, terms: bool(terms.sample_tests)),
    "seed": Condition("`--seed`", lambda grid, terms: bool(terms.seed)),
    "named-tables": Condition("`--table`", lambda grid, terms: bool(terms.table)),
    "horizontal-merge": Condition("`horizontal-merge`", lambda grid, terms: terms.protocol == "horizontal-merge"),
    "vertical-merge": Condition("`vertical-merge`", lambda grid, terms: terms.protocol == "vertical-merge"),
    "merging": Condition("either merging protocol", lambda grid, terms: terms.protocol.endswith("-merge")),
}
