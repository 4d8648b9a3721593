"""What this party's config lets its data be used for."""

from partyd.base.errors import Denied
from partyd.config import Policy
from partyd.terms.learners import learner_of, rules_of
from partyd.wire.pb.session_pb2 import Terms


def check_policy(policy: Policy, terms: Terms) -> None:
    learner = learner_of(terms)
    if policy.learners is not None and learner not in policy.learners:
        raise Denied(
            f"Its policy does not accept the learner {learner}. Use one of: {', '.join(policy.learners) or '(none)'}."
        )
    if terms.protocol not in policy.protocols:
        raise Denied(
            f"Its policy does not accept {terms.protocol}. Use one of: {', '.join(policy.protocols) or '(none)'}."
        )
    if "min_rows" not in rules_of(learner).foreign:
        if terms.min_rows < policy.min_rows:
            raise Denied(f"Its policy needs --min-rows {policy.min_rows} or more.")
    elif policy.min_rows and policy.learners is None:
        raise Denied(
            f"Its policy sets `min_rows`, and under {learner} a leaf has no least size. "
            f"Use --learner id3, or have its operator name {learner} in `policy.learners`."
        )
    if policy.max_depth is not None and not (terms.HasField("max_depth") and terms.max_depth <= policy.max_depth):
        raise Denied(f"Its policy needs --max-depth {policy.max_depth} or less.")
    if policy.max_trees is not None and terms.trees > policy.max_trees:
        raise Denied(f"Its policy needs --trees {policy.max_trees} or less.")
    if policy.max_bins is not None and terms.bins > policy.max_bins:
        raise Denied(f"Its policy needs --bins {policy.max_bins} or less.")


def joins_unasked(policy: Policy, terms: Terms) -> bool:
    """A config that names no learners has agreed to ID3 only."""
    return policy.auto_join and learner_of(terms) in (["id3"] if policy.learners is None else policy.learners)
