"""With one column each party works on its own rows, and a secure sum takes its sums to the judges.

No party sees another's sum, or a pooled one. The finished leaves are opened to all parties, and to no helper.
"""

from dataclasses import dataclass

from partyd.crypto.arrays import Words
from partyd.engines.seating import OPEN_TO_PARTIES, Seating
from partyd.engines.secret import Secret
from partyd.grid.grid_file import Grid
from partyd.protocols.context import Context
from partyd.protocols.sums.pooling import sum_at_judges
from partyd.wire.pb.peer_pb2 import OutputShare


@dataclass(repr=False)
class OwnSeating(Seating):
    grid: Grid
    sum_parts: int

    async def _to_judges(self, ctx: Context, own: Words, bits: int) -> Words:
        grid = self.grid
        # In a ring, two of three judges could open the mask of the first, and with it that party's own sums.
        return await sum_at_judges(
            ctx, grid, self.keys, grid.names, own, self.sum_parts, straight=grid.lists_three_judges
        )

    async def hand_out(self, ctx: Context, leaves: Secret) -> dict[int, bytes]:
        (summand,) = leaves.shares
        for party in self.grid.names if ctx.me in self.judges.holders else ():
            await ctx.send_array(party, OutputShare, summand)
        if ctx.me not in self.grid.names:
            return {}
        one, other = [await ctx.receive_like(judge, OutputShare, summand) for judge in self.judges.holders]
        return {OPEN_TO_PARTIES: (one + other).tobytes()}
