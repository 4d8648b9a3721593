"""What this party's config lets its data be used for."""

from collections.abc import Iterator
from typing import Any

from partyd.base.errors import Denied
from partyd.config import Policy
from partyd.terms.bounds import Bound
from partyd.terms.declared import TERMS
from partyd.terms.learners import learner_of
from partyd.terms.session import values_of
from partyd.terms.term import Term
from partyd.wire.pb.session_pb2 import Terms


def _limits(policy: Policy) -> Iterator[tuple[Term, Bound, Any]]:
    """In the order of the config's keys, but the learner first: it decides which of the others apply."""
    bounded = {term.bound.key: (term, term.bound) for term in TERMS if term.bound}
    for key in sorted(bounded, key=["learners", *Policy.__struct_fields__].index):
        yield *bounded[key], getattr(policy, key)


def check_policy(policy: Policy, terms: Terms) -> None:
    learner, values = learner_of(terms), values_of(terms)
    for term, bound, limit in _limits(policy):
        if not term.is_foreign_to(learner):
            if limit is not None and (refusal := bound.refusal(limit, term.flag, values.get(term.name))):
                raise Denied(f"Its policy {refusal}")
        elif limit and bound.defeated_by and policy.learners is None:
            keepers = " or ".join(other for other in term.learners if not term.is_foreign_to(other))
            raise Denied(
                f"Its policy sets `{bound.key}`, and under {learner} {bound.defeated_by}. "
                f"Use --learner {keepers}, or have its operator name {learner} in `policy.learners`."
            )


def joins_unasked(policy: Policy, terms: Terms) -> bool:
    values = values_of(terms)
    return policy.auto_join and all(
        bound.covers_auto_join(limit, values.get(term.name)) for term, bound, limit in _limits(policy)
    )
