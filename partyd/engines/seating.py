"""Who holds what in a session, and how secrets get from the rows to the judges and back."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass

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

    async def pool(self, ctx: Context, held: Iterable[Secret | None], zeros: Secret) -> Secret:
        """Add up one secret of each layer at the judges. This member gives what it holds, and `Judges.zeros`."""
        own = zeros.shares[0].copy()
        for secret in held:
            if secret is None:
                continue
            if (secret.bits, secret.scale) != (zeros.bits, zeros.scale):
                raise TypeError(f"{secret!r} cannot be added to {zeros!r}")
            own += secret.shares[0]  # the members' first shares add up to a secret
        return self.judges.hold(await self._to_judges(ctx, own, zeros.bits), zeros.bits, zeros.scale)

    @abstractmethod
    async def _to_judges(self, ctx: Context, own: Words, bits: int) -> Words:
        """From every member's summand to the judges' summands, and zeros at the others."""

    @abstractmethod
    async def hand_out(self, ctx: Context, leaves: Secret) -> dict[int, bytes]:
        """From the judges to the rows: by layer, what this member saves for its engine to load."""

    def part_to_export(self, ctx: Context, leaves: Secret) -> bytes:
        """All members' parts add up to the leaves, and any fewer look uniform."""
        (summand,) = leaves.shares
        part: Words = summand + share_of_zero(ctx, self.keys, partners=self.keys, like=summand)
        return part.tobytes()
