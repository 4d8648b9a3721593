"""What this party's config lets its data be used for."""

from partyd.base.errors import Denied
from partyd.config import Policy
from partyd.wire.pb.session_pb2 import Terms


def check_policy(policy: Policy, terms: Terms) -> None:
    if terms.protocol not in policy.protocols:
        raise Denied(
            f"Its policy does not accept {terms.protocol}. Use one of: {', '.join(policy.protocols) or '(none)'}."
        )
    if terms.min_rows < policy.min_rows:
        raise Denied(f"Its policy needs --min-rows {policy.min_rows} or more.")
    if policy.max_depth is not None and not (terms.HasField("max_depth") and terms.max_depth <= policy.max_depth):
        raise Denied(f"Its policy needs --max-depth {policy.max_depth} or less.")
