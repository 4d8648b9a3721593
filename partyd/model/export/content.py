"""What each learner gives to exporting: what a part holds, and the open model that all the parts make."""

from collections import Counter
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import msgspec

from partyd.table import Domain


@dataclass(repr=False)
class OpenModel:
    learner: ClassVar[str]

    model: str
    id: str
    domains: list[Domain]  # every column's attributes, column by column

    def attributes_json(self) -> list[dict[str, Any]]:
        return [
            {"name": domain.name, "kind": domain.kind, "texts": domain.texts, "fold_case": domain.fold_case}
            for domain in self.domains
        ]

    def to_json(self) -> dict[str, Any]:
        return {"model": self.model, "id": self.id, "learner": self.learner, "attributes": self.attributes_json()}


class Content(msgspec.Struct, kw_only=True):
    """A subclass names each field that leaves the member, so that no secret of a stored model leaves by default."""

    column: int | None  # None at a member without a table
    domains: list[Domain]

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


def free_name(wanted: str, taken: set[str]) -> str:
    """Take this name, with as many underscores after it as make it new."""
    while wanted in taken:
        wanted += "_"
    taken.add(wanted)
    return wanted
