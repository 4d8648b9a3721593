"""A member that joined under a grant asks each other party for a mark of its set of IDs.

Every member learns who asks. Only the asker gets the mark, which is keyed with a secret of its sender. The asker so
learns whether that table's IDs are as in its other sessions under the same grant, and nothing else. The mark is the
sender's own word: a daemon that was altered can send an old one.
"""

from pathlib import Path

import msgspec

from partyd.base import files
from partyd.crypto.prg import derive, fresh_key
from partyd.grid.grid_file import Grid
from partyd.protocols.context import Context
from partyd.training.preparing.aligning.ordering import OwnIds
from partyd.wire.pb.peer_pb2 import Announcement

FIRST_WIRE_VERSION = 3


class _Key(msgspec.Struct, kw_only=True):
    version: int = files.FORMAT_VERSION
    secret: bytes


def _own_key(state: Path) -> bytes:
    if not (path := state / "id-marks.key").exists():
        files.store(path, _Key(secret=fresh_key()))
    return files.load(path, _Key).secret


async def exchange(
    ctx: Context, grid: Grid, state: Path, *, grant: int, table: str, ids: list[str] | None
) -> dict[str, int | None]:
    """Under a grant, each other party's mark, or None where it gives none. Without `ids`, this member gives none."""
    asking, telling = ctx.at("ask"), ctx.at("tell")
    others = [member for member in grid.members if member != ctx.me]
    await asking.announce(others, [grant])
    askers = {member: theirs for member in others if (theirs := (await asking.hear(member, 1))[0])}
    if askers and ctx.me in grid.names:
        fingerprint = None if ids is None else (await OwnIds(ids).ordered()).fingerprint.hex()
        for asker, theirs in askers.items():
            marks = [] if fingerprint is None else [derive(_own_key(state), f"{asker} {theirs} {table} {fingerprint}")]
            await telling.announce([asker], [int.from_bytes(mark[:8]) for mark in marks])
    return {party: await _hear_mark(telling, party) for party in grid.names if grant and party != ctx.me}


async def _hear_mark(ctx: Context, party: str) -> int | None:
    if len(told := await ctx.hear(party)) > 1:
        raise ctx.malformed(party, Announcement)
    return told[0] if told else None
