"""Members show one another that they bring to each attempt what they brought to the first round.

A member could otherwise see a round's outcome, wipe its own record, and have the round done again on another table
under the others' one `join`. A mark is keyed with its member's secret, so it tells only whether something changed.
"""

from partyd.base.errors import OpenError
from partyd.config import Policy
from partyd.crypto.prg import derive
from partyd.protocols.context import Context
from partyd.service.consent import Consent


def own_mark(consent: Consent, policy: Policy) -> int:
    """It covers the table, and the minimums that steer what preparing opens."""
    return int.from_bytes(
        derive(consent.secret, f"{consent.table} {policy.min_overlap_rows} {policy.min_bin_rows}")[:8]
    )


async def exchange_marks(ctx: Context, members: list[str], mark: int, consent: Consent) -> dict[str, int]:
    """Each of these members' marks, unless one differs from that of an earlier round."""
    await ctx.announce(members, [mark])
    marks = {member: (await ctx.hear(member, 1))[0] for member in members}
    if changed := [member for member, earlier in consent.marks.items() if marks.get(member) != earlier]:
        raise OpenError(
            f"Since the first round, {', '.join(changed)} changed its table, `policy.min_overlap_rows` or "
            "`policy.min_bin_rows`, or lost its record of the session. One `join` allows one training. "
            "Put the earlier ones back, or cancel the session and open a new one."
        )
    return marks


async def versions_joined(ctx: Context, spoken: dict[str, int], consent: Consent) -> dict[str, int]:
    """The wire version that each member speaks in this session. An upgrade does not change what its `join` showed."""
    if min(spoken.values()) < 3:  # the first that tells
        return spoken
    await ctx.announce(spoken, [consent.wire_version])
    return {member: max(2, (await ctx.hear(member, 1))[0]) for member in spoken}
