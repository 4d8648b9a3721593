"""Shares are used only with the shares that they were made with.

A round that is done again gives other shares, and a backup may hold the earlier ones. So each checkpoint names the
attempt that made it, and a model that of its last round. The last is enough, since that attempt began by comparing the
round before. Every member knows these names already. Releases 0.1 and 0.2 record none, and theirs are not compared.
"""

from functools import cache
from typing import Any

import msgspec

from partyd.base.errors import OpenError
from partyd.crypto.prg import digest
from partyd.model.model import Model
from partyd.protocols.context import Context

_FIRST_WIRE_VERSION = 3


def tied_type(checkpoint_type: type) -> type[Any]:
    """A checkpoint with room for its attempt. Each of the two types reads the other's records."""
    return _tied_type(checkpoint_type)  # mypy does not take a `type[Any]` for a key of the cache


@cache
def _tied_type(checkpoint_type: type) -> type[Any]:
    field: tuple[str, Any, Any] = ("attempt", str, "")
    return msgspec.defstruct(
        checkpoint_type.__name__, [field], bases=(checkpoint_type,), kw_only=True, omit_defaults=True
    )


def tied(checkpoint: msgspec.Struct, attempt: str) -> Any:
    return tied_type(type(checkpoint))(**msgspec.structs.asdict(checkpoint), attempt=attempt)


async def check_rounds_belong(ctx: Context, spoken: dict[str, int], attempt: str) -> None:
    """On resuming. `attempt` made this member's last round, and `spoken` has each member's newest wire version."""
    members = [member for member, version in spoken.items() if version >= _FIRST_WIRE_VERSION]
    await ctx.announce(members, [int.from_bytes(digest(attempt.encode(), 8))] if attempt else [])
    sides: dict[tuple[int, ...], list[str]] = {}
    for member in members:
        if told := tuple(await ctx.hear(member)):
            sides.setdefault(told, []).append(member)
    if len(sides) > 1:
        fewest, *others = (", ".join(side) for side in sorted(sides.values(), key=len))
        raise OpenError(
            f"The checkpoints of {fewest} are from another attempt than those of {', '.join(others)}, so their shares "
            "do not belong together. Was a backup restored? Put the newer state back, or cancel the session and "
            "train again."
        )


def check_model_belongs(model: Model, asker: str, attempt: str) -> None:
    """`attempt` is that of the asker's model."""
    if attempt and model.attempt and attempt != model.attempt:
        raise OpenError(
            f"{model.party}'s model {model.model} is from another attempt than {asker}'s, so their shares do not "
            "belong together. Restore both from backups of the same training, or train it again."
        )
