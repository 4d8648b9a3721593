"""The file that a member hands over."""

from pathlib import Path
from typing import Self

import msgspec

from partyd.base.errors import GridError
from partyd.base.files import check_version
from partyd.crypto.prg import digest
from partyd.model.export import sealing
from partyd.model.model import Model

PART_VERSION = 1
_NOISY_VERSION = 2  # of a model under label noise, whose probabilities an older release would leave uncorrected
MAX_PART_BYTES = 1 << 30


class Part(msgspec.Struct, kw_only=True):
    version: int = PART_VERSION
    model: str
    id: str  # of the session that trained it
    learner: str
    member: str
    members: list[str]
    pieces: dict[str, bytes]  # of each other member's key
    marks: dict[str, bytes]  # of the secret that it shares with each
    sealed: bool
    content: bytes = b""  # the learner's `Content`, as MessagePack
    checksum: str = ""  # of all the above, which tells the damaged part among parts that do not open

    @classmethod
    def of(cls, model: Model, content: bytes, *, sealed: bool) -> Self:
        secrets = dict(sorted(model.export_keys.items()))
        part = cls(
            version=_NOISY_VERSION if model.gives_scores and model.label_epsilon else PART_VERSION,
            model=model.model,
            id=model.id,
            learner=model.learner,
            member=model.party,
            members=sorted(model.roles),
            pieces={other: sealing.piece(secret, other) for other, secret in secrets.items()},
            marks={other: sealing.pair_mark(secret) for other, secret in secrets.items()},
            sealed=sealed and bool(secrets),
        )
        own_pieces = {other: sealing.piece(secret, model.party) for other, secret in secrets.items()}
        part.content = sealing.seal(content, own_pieces, part.heading()) if part.sealed else content
        part.checksum = part.due_checksum()
        return part

    def heading(self) -> bytes:
        return msgspec.json.encode(msgspec.structs.replace(self, content=b"", checksum=""))

    def due_checksum(self) -> str:
        return digest(self.heading() + self.content).hex()

    def encode(self) -> bytes:
        return msgspec.json.encode(self) + b"\n"


def read_part(path: Path) -> Part:
    try:
        with path.open("rb") as file:
            too_large = path.stat().st_size > MAX_PART_BYTES
            content = b"" if too_large else file.read(MAX_PART_BYTES)
    except OSError as error:
        raise GridError(f"Cannot read {path}: {error.strerror}. Give the files that `partyd export` wrote.") from None
    if too_large:
        raise damaged(path, f"a part has at most {MAX_PART_BYTES:,} bytes")
    try:
        check_version(path, content, _NOISY_VERSION)
        part = msgspec.json.decode(content, type=Part)
    except (msgspec.DecodeError, ValueError, RecursionError) as error:
        raise damaged(path, str(error)) from None
    if part.checksum != part.due_checksum():
        raise damaged(path, "its checksum is wrong")
    if part.member not in part.members:
        raise damaged(path, "its member is not one of the model's")
    return part


def damaged(path: Path, cause: str) -> GridError:
    return GridError(f"{path} is damaged, or is not a part ({cause}). Have its member run `partyd export` again.")
