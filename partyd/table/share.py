"""The rule that deals IDs to layers. Every party and every client must compute it alike, so it can never change."""

from hashlib import sha256

from partyd.base.yaml_file import Section
from partyd.table.cells.sameness import clean


def layer_of(record: str, layers: int) -> int:
    """The layer, from 1, that holds this ID in a grid with `dealing: sha256` and this many layers."""
    if layers < 1:
        raise ValueError("a grid has at least one layer")
    return _layer_of_clean(clean(record), layers)


def _layer_of_clean(record: str, layers: int) -> int:
    return int.from_bytes(sha256(record.encode()).digest()[:4]) % layers + 1


class Share(Section, frozen=True, kw_only=True):
    """The part of all IDs that one layer keeps."""

    layer: int
    of: int

    def __post_init__(self) -> None:
        if not 1 <= self.layer <= self.of:
            raise ValueError("`data.share` is this party's layer and the number of layers, such as {layer: 1, of: 2}")

    def __str__(self) -> str:
        return f"{{layer: {self.layer}, of: {self.of}}}"

    def holds(self, record: str) -> bool:
        """The ID is already clean, as alignment compares it."""
        return _layer_of_clean(record, self.of) == self.layer
