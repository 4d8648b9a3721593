"""The paper's secure union, by which a group agrees on the texts that occur in each of its lists.

Everyone learns the unions, and the power of two that holds the most texts that any one party has. The second party
counts the overlaps among the odd-numbered parties' texts. The first counts those among the even-numbered parties'
texts and the odd ones' taken together. Neither sees which texts they are, but where few texts are not held by all,
the counts tell who holds one.

The cipher works on hashes, which cannot be decrypted to text. So after the four phases the holders of each hash spell
it out together, bit by bit, through an OR that hides who they are and how many.
"""

import numpy as np

from partyd.base.errors import DataError, OpenError
from partyd.crypto import group
from partyd.crypto.arrays import Array, power_of_two
from partyd.crypto.set_ciphers import CommutativeCipher, as_points, as_strings
from partyd.protocols.context import Context, building_block
from partyd.protocols.sets.encrypted_sets import Family, circulate, decrypt_around, receive_sets, send_sets
from partyd.protocols.sums.tally import Tally

MAX_TEXTS = 1 << 16  # of one party
MAX_TEXT_BYTES = 1 << 21  # of the whole group

_CIPHER = CommutativeCipher()
_SIZES = [1 << power for power in range(3, MAX_TEXTS.bit_length())]
_HEADER = np.dtype([("list", "<u2"), ("length", "<u2")])  # lists count from 1; a dummy's header is zero


@building_block("secure-union")
async def secure_union(ctx: Context, tally: Tally, lists: list[set[str]]) -> list[set[str]]:
    if len(tally.group) == 1:
        return lists
    entries = [(number, text.encode()) for number, texts in enumerate(lists, 1) for text in texts]
    if len(entries) > MAX_TEXTS:
        raise _too_large(f"This table has {len(entries):,} values in all; the limit is {MAX_TEXTS:,}.")
    too_small = await tally.any(ctx.at("size"), len(entries) > np.array(_SIZES[:-1]))
    mine = {group.hash_to_point(b"value:" + number.to_bytes(2) + text): (number, text) for number, text in entries}
    hashes = await _unite(ctx.at("hashes"), tally.group, list(mine), _SIZES[int(too_small.sum())])
    unions: list[set[str]] = [set() for _ in lists]
    for number, text in await _spell(ctx.at("spell"), tally, [mine.get(point, (0, b"")) for point in hashes]):
        if number > len(lists):
            raise OpenError("The union of values came out malformed. Run the same gridid3 release everywhere.")
        unions[number - 1].add(text.decode(errors="replace"))
    return unions


def _padded(points: list[bytes], size: int) -> Family:
    """Without doubles, and filled up with dummies."""
    distinct = set(points)
    return Family.single(
        as_points([*distinct, *(group.random_point() for _ in range(size - len(distinct)))])
    ).shuffled()


async def _unite(ctx: Context, ring: list[str], points: list[bytes], size: int) -> list[bytes]:
    """The union of the points, with dummies up to `size` for each party, in the same order at all."""
    key = group.fresh_scalar()  # phase 1
    held = await circulate(ctx.at("encrypt"), ring, _CIPHER, [key], [_padded(points, size)], [[1]] * len(ring))  # 2

    # Phase 3. The last party holds the first one's set, so it sends to the second, whatever its parity.
    async def gather(step: Context, senders: list[str]) -> list[bytes]:
        families = [(await receive_sets(step, sender, _CIPHER, [1]))[0] for sender in senders]
        return [point for family in families for point in as_strings(family.items)]

    collect, merge, evens = ctx.at("collect"), ctx.at("merge"), ring[:-1:2]
    odds = [party for party in ring if party not in evens]
    await send_sets(collect, ring[0 if ctx.me in evens else 1], held)
    union: Array = as_points([])
    if ctx.me == ring[1]:
        await send_sets(merge, ring[0], [_padded(await gather(collect, odds), size * len(odds))])
    elif ctx.me == ring[0]:
        union = _padded(await gather(collect, evens) + await gather(merge, [ring[1]]), size * len(ring)).items

    opened = await decrypt_around(ctx.at("decrypt"), ring, _CIPHER, group.inverse(key), union)  # phase 4
    announce = ctx.at("announce")
    if opened is not None:
        for party in ring:
            await send_sets(announce, party, [Family.single(opened)])
    return await gather(announce, ring[-1:])


async def _spell(ctx: Context, tally: Tally, known: list[tuple[int, bytes]]) -> list[tuple[int, bytes]]:
    """Fill in the entries that other parties know. What nobody knows is a dummy, and is dropped."""

    async def combine(step: Context, data: bytes) -> bytes:
        return np.packbits(await tally.any(step, np.unpackbits(np.frombuffer(data, np.uint8)))).tobytes()

    own_headers = np.array([(number, len(text)) for number, text in known], _HEADER)
    headers = np.frombuffer(await combine(ctx.at("headers"), own_headers.tobytes()), _HEADER).tolist()
    own_texts = b"".join(text.ljust(length, b"\0") for (_, text), (_, length) in zip(known, headers, strict=True))
    if len(own_texts) > MAX_TEXT_BYTES:
        raise _too_large(f"This column's values take {len(own_texts):,} bytes; the limit is {MAX_TEXT_BYTES:,}.")
    texts = await combine(ctx.at("texts"), own_texts.ljust(power_of_two(len(own_texts)), b"\0"))
    ends = np.cumsum([length for _, length in headers]).tolist()
    return [(number, texts[end - length : end]) for (number, length), end in zip(headers, ends, strict=True) if number]


def _too_large(cause: str) -> DataError:
    return DataError(f"{cause} List free-text columns under `data.ignore`.", public="its values are past a size limit")
