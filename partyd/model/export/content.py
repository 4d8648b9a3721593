"""What each learner gives to exporting: what a part holds, and the open model that all the parts make."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

import msgspec

from partyd.model.export.markers import Markers, markers_json
from partyd.table import Domain


@dataclass(repr=False)
class OpenModel:
    learner: ClassVar[str]

    model: str
    id: str
    domains: list[Domain]  # every column's attributes, column by column
    markers: list[list[Markers]] = field(default_factory=list, kw_only=True)  # by attribute and layer

    def markers_by_attribute(self) -> list[list[Markers]]:
        return self.markers or [[] for _ in self.domains]

    def attributes_json(self) -> list[dict[str, Any]]:
        return [
            {"name": domain.name, "kind": domain.kind, "texts": domain.texts, "fold_case": domain.fold_case}
            | markers_json(markers)
            for domain, markers in zip(self.domains, self.markers_by_attribute(), strict=True)
        ]

    def to_json(self) -> dict[str, Any]:
        return {"model": self.model, "id": self.id, "learner": self.learner, "attributes": self.attributes_json()}


class Content(msgspec.Struct, kw_only=True):
    """A subclass names each field that leaves the member, so that no secret of a stored model leaves by default."""

    column: int | None  # None at a member without a table
    domains: list[Domain]
    layer: int | None = None
    markers: list[Markers] = []  # for each of `domains`; none in a part of an earlier release
    attempt: str | msgspec.UnsetType = msgspec.UNSET  # as in the model, if that names one

    @classmethod
    def of(cls, view: Any) -> Self:
        raise NotImplementedError

    def public(self) -> object:
        """What is the same at every member."""
        raise NotImplementedError

    def of_column(self) -> object:
        """What is the same at every party of a column."""
        raise NotImplementedError

    def columns_needed(self) -> set[int]:
        raise NotImplementedError

    @classmethod
    def join(cls, model: str, session: str, contents: list[Self]) -> OpenModel:
        """From every member's content, once they are known to agree."""
        raise NotImplementedError


def require(holds: bool, fault: str) -> None:
    """For `__post_init__`, where msgspec turns the error into one of decoding."""
    if not holds:
        raise ValueError(fault)


def pool_domains(columns: dict[int, list[Domain]]) -> tuple[list[Domain], dict[int, int]]:
    """All attributes, and where each column's start. A name that several columns use gets its column's number."""
    uses = Counter(domain.name for domains in columns.values() for domain in domains)
    taken = set(uses)
    pooled: list[Domain] = []
    starts = {}
    for column, domains in sorted(columns.items()):
        starts[column] = len(pooled)
        for domain in domains:
            name = domain.name if uses[domain.name] == 1 else free_name(f"{domain.name} (column {column})", taken)
            pooled.append(msgspec.structs.replace(domain, name=name))
    return pooled, starts


def pool_markers(contents: list[Content]) -> list[list[Markers]]:
    """For each attribute of `pool_domains`, each layer's. A part of an earlier release has none."""
    pooled = []
    for column in sorted({one.column for one in contents if one.column is not None}):
        layers = sorted((one for one in contents if one.column == column), key=lambda one: one.layer or 0)
        for at in range(len(layers[0].domains)):
            pooled.append([one.markers[at] if at < len(one.markers) else Markers() for one in layers])
    return pooled


def free_name(wanted: str, taken: set[str]) -> str:
    """Take this name, with as many underscores after it as make it new."""
    while wanted in taken:
        wanted += "_"
    taken.add(wanted)
    return wanted
