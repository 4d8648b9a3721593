"""Every member hears each class party's ε, since whoever asks for a score must correct it."""

from partyd.base.errors import Denied, OpenError
from partyd.grid.grid_file import Grid
from partyd.protocols.context import Context
from partyd.table.limits import LEAST_EPSILON, MOST_EPSILON
from partyd.wire.pb.peer_pb2 import Announcement
from partyd.wire.pb.session_pb2 import Terms

NOISE_WIRE_VERSION = 3


def check_allows_noise(terms: Terms) -> None:
    if terms.task == "regress":
        raise Denied("It sets `data.label_epsilon`, which is for classes. Train without --task regress.")
    if terms.weighted:
        raise Denied("It sets `data.label_epsilon`, and weights could give the labels away. Train without --weighted.")


async def agree_epsilon(ctx: Context, grid: Grid, own: float | None, released: list[str]) -> float | None:
    """The class column's one ε. `released` are the members whose daemons know nothing of this step."""
    if released:
        if own:
            raise OpenError(
                f"It sets `data.label_epsilon`, which the older release at {', '.join(released)} cannot correct for. "
                "Upgrade there."
            )
        return None
    class_column = grid.column(grid.columns)
    if ctx.me in class_column:
        await ctx.announce_real(grid.members, own or 0)
    told = {party: await ctx.hear_real(party) for party in class_column}
    for party, epsilon in told.items():
        if epsilon and not LEAST_EPSILON <= epsilon <= MOST_EPSILON:
            raise ctx.malformed(party, Announcement)
    if len(set(told.values())) > 1:
        each = ", ".join(f"{epsilon or 'not set'} at {party}" for party, epsilon in told.items())
        raise OpenError(f"`data.label_epsilon` is {each}. Give it one value in every layer.")
    return told[class_column[0]] or None
