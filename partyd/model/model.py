"""What every learner's stored model has: where it came from, and this party's place in it."""

from typing import Any, ClassVar

import msgspec

from partyd.base.files import FORMAT_VERSION
from partyd.table import Domain


class Disclosure(msgspec.Struct, frozen=True):
    who: str
    learns: str


class Model(msgspec.Struct, kw_only=True, dict=True):
    """One party's part of a model. Each learner has a subclass."""

    learner: ClassVar[str]
    format_version: ClassVar[int] = FORMAT_VERSION
    gives_scores: ClassVar[bool] = False  # probabilities or a number, and not only a label

    version: int = FORMAT_VERSION
    model: str
    id: str  # of the session that trained it
    trained: str  # an ISO time
    options: dict[str, str | int | float | None]  # the session's terms
    party: str
    column: int | None  # None at a helper
    layer: int | None
    grid: list[list[str]]  # the parties' names, a list for each layer
    roles: dict[str, list[str]]  # party name to roles, such as "judge" and "trio of layer 2"
    disclosures: list[Disclosure]
    coalitions: list[str]  # sentences: who, together, could open what
    domains: list[Domain]  # this column's attributes
    export_keys: dict[str, bytes] = {}  # a secret with each other member; none if one of them ran an earlier release
    dealing: str | None = None  # the grid file's rule for giving IDs their layers

    @property
    def node_count(self) -> int:
        raise NotImplementedError

    @property
    def used_attributes(self) -> set[int]:
        """The positions in `domains` of the attributes that a query reads at this party."""
        raise NotImplementedError

    def to_json(self) -> dict[str, Any]:
        """What `partyd show --format json` prints."""
        raise NotImplementedError
