"""What every learner's stored model has: where it came from, and this party's place in it."""

from typing import Any, ClassVar

import msgspec

from partyd.base.files import FORMAT_VERSION
from partyd.table import Domain
from partyd.table.meaning.kept import Meaning
from partyd.terms.building import table_name
from partyd.terms.declared import BUILDING_TERMS
from partyd.terms.term import Value

BUILT_FORMAT = 3  # of a model with a term for building or noisy scores, which an older release would misread


class Disclosure(msgspec.Struct, frozen=True):
    who: str
    learns: str


class Model(msgspec.Struct, kw_only=True, dict=True):
    """One party's part of a model. Each learner has a subclass."""

    learner: ClassVar[str]
    format_version: ClassVar[int] = FORMAT_VERSION  # the newest
    built_fields: ClassVar[tuple[str, ...]] = ()  # that are stored only from `BUILT_FORMAT` on
    gives_scores: ClassVar[bool] = False  # probabilities or a number, and not only a label

    version: int = FORMAT_VERSION
    model: str
    id: str  # of the session that trained it
    trained: str  # an ISO time
    options: dict[str, Value | None]  # the session's terms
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
    attempt: str = ""  # that made the last round; empty if this member ran an earlier release then
    rows_digest: str | None = None  # of its list of trained rows; None if it has no list, and empty if not recorded
    purpose: str = ""  # as the session stated it
    note_columns: dict[str, str] = {}  # those of `data.weight` and `data.validation` that the terms used, by key
    label_epsilon: float | None = None  # if it was trained on noisy labels
    meaning: Meaning | None = None  # this party's reading settings in training; none in a model of an earlier release
    value_rows: list[list[int]] = []  # for each value of each of `domains`: how many of this party's rows had it

    def __post_init__(self) -> None:
        if any(term.name in self.options for term in BUILDING_TERMS) or (self.gives_scores and self.label_epsilon):
            self.version = BUILT_FORMAT

    def stored(self) -> bytes:
        fields = msgspec.structs.asdict(self)
        if self.label_epsilon is None:
            del fields["label_epsilon"]
        left_out = self.built_fields if self.version < BUILT_FORMAT else ()
        return msgspec.json.encode({name: value for name, value in fields.items() if name not in left_out}) + b"\n"

    @property
    def keeps_unmatched(self) -> bool:
        return bool(self.options.get("keep_unmatched"))

    @property
    def table_name(self) -> str | None:
        """The named table that this party trained on, and whose records it reads. None stands for `data`."""
        return table_name(self.options, self.column)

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
