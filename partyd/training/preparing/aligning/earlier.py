"""The results of earlier alignments, which a group reuses while every party's set of IDs stays the same.

Each result has a random name. A party tells its group the names of those that it still has and that fit its IDs of
today. So the group learns whether each party's IDs are as in an earlier session, and has nothing to test a guess on.
"""

import asyncio
import hashlib
import logging
import secrets
from contextlib import suppress
from functools import reduce
from operator import xor
from pathlib import Path

import msgspec
import numpy as np

from partyd.base import files
from partyd.base.errors import StorageError
from partyd.crypto.arrays import Array
from partyd.crypto.prg import digest
from partyd.protocols.context import Context
from partyd.training.preparing.aligning.ordering import Ordered
from partyd.wire.pb.peer_pb2 import Announcement

log = logging.getLogger(__name__)

KEPT = 8  # for each group: those that were used last


class _Result(msgspec.Struct, kw_only=True):
    version: int = files.FORMAT_VERSION
    name: int
    common: bytes  # a bit for each of this party's IDs, in their order
    check: bytes


def _check(group: list[str], name: int, common: bytes, own: Ordered) -> bytes:
    """It is keyed by the IDs, so it fails for other IDs as it does for a damaged file."""
    return hashlib.blake2b(msgspec.json.encode([group, name, common]), key=own.fingerprint, digest_size=32).digest()


class EarlierAlignments:
    """A result that cannot be read or written only costs the time to align afresh."""

    def __init__(self, state: Path | None) -> None:
        """With no folder, this party keeps no result and names none."""
        self._state = state

    async def recall(self, ctx: Context, group: list[str], own: Ordered) -> tuple[int, Array | None]:
        """A result that the whole group has, as its name and a mark for each ID in order. Otherwise a new name."""
        fitting = await asyncio.to_thread(self._fitting, group, own)
        await ctx.announce(group, [secrets.randbits(64), *sorted(fitting)])
        told = [await ctx.hear(party) for party in group]
        for party, numbers in zip(group, told, strict=True):
            if not numbers:
                raise ctx.malformed(party, Announcement)
        if not (shared := set(fitting).intersection(*(numbers[1:] for numbers in told))):
            return reduce(xor, (numbers[0] for numbers in told)), None
        name = min(shared)
        return name, np.unpackbits(np.frombuffer(fitting[name], np.uint8), count=len(own.rows)).astype(bool)

    async def keep(self, group: list[str], name: int, own: Ordered, is_common: Array) -> None:
        """Store a result, or store it again so that it counts as used last."""

        def store() -> None:
            common, path = np.packbits(is_common).tobytes(), self._folder_of(group) / f"{name:016x}.json"
            files.store(path, _Result(name=name, common=common, check=_check(group, name, common, own)))
            for stale in [other for other in self._newest_first(group) if other != path][KEPT - 1 :]:
                stale.unlink(missing_ok=True)

        try:
            if self._state:
                await asyncio.to_thread(store)
        except (StorageError, OSError) as error:
            log.warning(f"the next session will align afresh: {error}")

    def _fitting(self, group: list[str], own: Ordered) -> dict[int, bytes]:
        fitting = {}
        for path in self._newest_first(group)[:KEPT] if self._state else ():
            try:
                result = files.load(path, _Result)
            except StorageError as error:
                log.warning(f"an earlier alignment is passed over: {error}")
                continue
            if result.check == _check(group, result.name, result.common, own):
                fitting[result.name] = result.common
        return fitting

    def _folder_of(self, group: list[str]) -> Path:
        assert self._state
        return self._state / "alignments" / digest(msgspec.json.encode(group), 8).hex()

    def _newest_first(self, group: list[str]) -> list[Path]:
        written = {}
        with suppress(OSError):
            for path in self._folder_of(group).glob("*.json"):
                with suppress(FileNotFoundError):  # another session has just removed it
                    written[path] = path.stat().st_mtime_ns
        return sorted(written, key=written.__getitem__, reverse=True)
