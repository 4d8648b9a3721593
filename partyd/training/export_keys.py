"""The keys that seal exported parts: one for each pair of members, agreed without a message.

Members may store the model in different attempts, and each attempt has keys of its own. So those of the attempt that
finished the first round count, and that round's checkpoint keeps them beside the learner's own fields.
"""

from functools import cache
from typing import Any

import msgspec

from partyd.protocols.context import Context
from partyd.protocols.keys import PairKeys
from partyd.training.prepared import Prepared

_WIRE_VERSION = 2  # a member that speaks less keeps no such keys


def agree(ctx: Context, prepared: Prepared, done: list[Any]) -> PairKeys:
    """Empty unless every member keeps them, since a part that is sealed under a lost key never opens."""
    if min(prepared.local.wire_versions.values()) < _WIRE_VERSION:
        return {}
    if done:
        return dict(getattr(done[0], "export_keys", {}))
    return {member: ctx.key(key) for member, key in prepared.pair_keys.items()}


@cache
def keyed_type(checkpoint_type: type) -> type[Any]:
    """A learner's checkpoint with room for the keys. Each of the two types reads the other's records."""
    field: tuple[str, Any, Any] = ("export_keys", dict[str, bytes], {})
    return msgspec.defstruct(
        checkpoint_type.__name__, [field], bases=(checkpoint_type,), kw_only=True, omit_defaults=True
    )


def with_keys(checkpoint: msgspec.Struct, keys: PairKeys) -> Any:
    return keyed_type(type(checkpoint))(**msgspec.structs.asdict(checkpoint), export_keys=keys)


def without_keys(checkpoint: msgspec.Struct, checkpoint_type: type[Any]) -> Any:
    return checkpoint_type(**{name: getattr(checkpoint, name) for name in checkpoint_type.__struct_fields__})
