"""What this party's config lets its data be used for."""

from collections.abc import Iterator
from typing import Any

from partyd.base.errors import Denied
from partyd.config import Policy
from partyd.grid.grid_file import Grid
from partyd.terms.bounds import Bound
from partyd.terms.declared import TERMS
from partyd.terms.learners import learner_of
from partyd.terms.session import values_of
from partyd.terms.term import Term
from partyd.wire.pb.session_pb2 import Terms
from partyd.wire.versions import NEWEST_WIRE_VERSION

_RELEASED_AUTO_JOIN_VERSION = 2  # the newest that a config without `policy.terms` can have known

_RATES = ("max_ids", "ids_per_hour", "requests_per_minute", "repeats_per_id")


def _limits(policy: Policy) -> Iterator[tuple[Term, Bound, Any]]:
    """In the order of the config's keys, but the learner first: it decides which of the others apply."""
    keys, bounded = ["learners", *Policy.__struct_fields__], [(term, term.bound) for term in TERMS if term.bound]
    for term, bound in sorted(bounded, key=lambda pair: keys.index(pair[1].key)):
        yield term, bound, getattr(policy, bound.key)


def check_policy(policy: Policy, terms: Terms) -> None:
    learner, values = learner_of(terms), values_of(terms)
    for term, bound, limit in _limits(policy):
        if bound.deferred_by and values.get(bound.deferred_by):
            continue
        if not term.is_foreign_to(learner):
            if limit is not None and (refusal := bound.refusal(limit, term.flag, values.get(term.name))):
                raise Denied(f"Its policy {refusal}")
        elif limit and bound.defeated_by and policy.learners is None:
            keepers = " or ".join(other for other in term.learners if not term.is_foreign_to(other))
            raise Denied(
                f"Its policy sets `{bound.key}`, and under {learner} {bound.defeated_by}. "
                f"Use --learner {keepers}, or have its operator name {learner} in `policy.learners`."
            )


def check_allows_scores(policy: Policy, terms: Terms, grid: Grid, me: str) -> None:
    """By choosing labels, the class party can read chosen people's scores from the validation loss."""
    if not terms.validation:
        return
    layers = [n for n in range(1, grid.layers + 1) if me in grid.layer(n) or _helps(grid, me, n)]
    rules = policy.classify
    for asker in (grid.at(grid.columns, layer) for layer in layers):
        mends = [f"raise `policy.classify.{key}` above 0" for key in _RATES if getattr(rules, key) == 0]
        if rules.askers is not None and asker not in rules.askers:
            mends.append(f"add {asker} to `policy.classify.askers`")
        if "score" not in rules.answers:
            mends.append("add score to `policy.classify.answers`")
        if mends:
            raise Denied(
                f"Its policy does not let {asker} ask for scores, which --validation can show to it. "
                f"Leave --validation out, or have its operator {' and '.join(mends)}."
            )


def _helps(grid: Grid, me: str, layer: int) -> bool:
    return me in grid.helper_names and grid.columns > 1 and me in grid.holders(layer)


def joins_unasked(policy: Policy, terms: Terms) -> bool:
    values = values_of(terms)
    return policy.auto_join and all(
        bound.covers_auto_join(limit, values.get(term.name)) for term, bound, limit in _limits(policy)
    )


def version_joined_unasked(policy: Policy, grid: Grid) -> int:
    """With several layers, version 3 opens more of a column's numbers. A file with three judges was written for it."""
    may_be_older = policy.terms is None and grid.layers > 1 and not grid.lists_three_judges
    return _RELEASED_AUTO_JOIN_VERSION if may_be_older else NEWEST_WIRE_VERSION


def tells_whether_ids_changed(policy: Policy, terms: Terms) -> bool:
    """`join` shows this disclosure. An `auto_join` without `policy.terms` may be older than it."""
    return not joins_unasked(policy, terms) or policy.terms is not None
