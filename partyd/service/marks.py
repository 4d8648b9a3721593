"""Members show one another that they bring to each attempt what they brought to the first round.

A member could otherwise see a round's outcome, wipe its own record, and have the round done again on another table
under the others' one `join`. A mark is keyed with its member's secret, so it tells only whether something changed.
"""

from partyd.base.errors import OpenError
from partyd.config import Policy
from partyd.crypto.prg import derive
from partyd.protocols.context import Context
from partyd.service.consent import Consent
from partyd.training.noise.draws import Noise

_FIRST_THAT_TELLS = 3  # the wire version from which members say with which they joined


def own_mark(consent: Consent, policy: Policy, noise: Noise | None = None) -> int:
    """It covers the table with its label noise, and the minimums that steer what preparing opens."""
    table = consent.table + (noise.mark if noise else "")
    return int.from_bytes(derive(consent.secret, f"{table} {policy.min_overlap_rows} {policy.min_bin_rows}")[:8])


async def exchange_marks(ctx: Context, members: list[str], mark: int, consent: Consent) -> dict[str, int]:
    """Each of these members' marks, unless one differs from that of an earlier round."""
    await ctx.announce(members, [mark])
    marks = {member: (await ctx.hear(member, 1))[0] for member in members}
    if changed := [member for member, earlier in consent.marks.items() if marks.get(member) != earlier]:
        raise OpenError(
            f"Since the first round, {', '.join(changed)} changed its table, `policy.min_overlap_rows` or "
            "`policy.min_bin_rows`, or lost its record of the session or its label noise. "
            "One `join` allows one training. Put the earlier ones back, or cancel the session and open a new one."
        )
    return marks


async def versions_joined(ctx: Context, spoken: dict[str, int], consent: Consent) -> dict[str, int]:
    """The wire version that each member speaks in this session. An upgrade does not change what its `join` showed.

    The versions decide the bin edges, which the finished trees refer to. So they cannot fall once a round has begun.
    """
    versions = spoken
    if min(spoken.values()) >= _FIRST_THAT_TELLS:
        await ctx.announce(spoken, [consent.wire_version])
        versions = {member: max(2, (await ctx.hear(member, 1))[0]) for member in spoken}
    older = [member for member, version in versions.items() if version < consent.wire_version]
    if older and consent.has_begun and consent.wire_version >= _FIRST_THAT_TELLS:
        raise OpenError(
            f"Since the first round, {', '.join(older)} went back to an older release. "
            "Upgrade there again, or cancel the session and open a new one."
        )
    return versions
