"""Who holds what in a session, and how secrets get from the rows to the judges and back."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from partyd.crypto.arrays import Words
from partyd.engines.judges import Judges
from partyd.engines.rows import RowEngine
from partyd.engines.secret import Secret
from partyd.protocols.context import Context
from partyd.protocols.keys import PairKeys, share_of_zero

OPEN_TO_PARTIES = 0  # in place of a layer, for leaves that every party has


@dataclass(repr=False)
class Seating(ABC):
    layers: dict[int, RowEngine]  # those in which this member has a part
    judges: Judges
    keys: PairKeys

    async def pool(self, ctx: Context, sums: list[Secret], shape: tuple[int, ...]) -> Secret:
        """Add up all layers' sums at the judges. `sums` has those that this member holds shares of, if any."""
        own = sum((secret.shares[0] for secret in sums), np.zeros(shape, np.uint32))
        return self.judges.hold(await self._to_judges(ctx, own), self.judges.ranges.sum_bits, self.judges.ranges.scale)

    @abstractmethod
    async def _to_judges(self, ctx: Context, own: Words) -> Words:
        """From every member's summand to the judges' summands, and zeros at the others."""

    @abstractmethod
    async def hand_out(self, ctx: Context, leaves: Secret) -> dict[int, bytes]:
        """From the judges to the rows: by layer, what this member saves for its engine to load."""

    def part_to_export(self, ctx: Context, leaves: Secret) -> bytes:
        """All members' parts add up to the leaves, and any fewer look uniform."""
        (summand,) = leaves.shares
        part: Words = summand + share_of_zero(ctx, self.keys, partners=self.keys, like=summand)
        return part.tobytes()
