"""The grid file: who sits in which cell, where they listen, and the roles that follow from that."""

import hashlib
import re
from functools import cached_property
from pathlib import Path
from typing import ClassVar, Literal

import msgspec

from partyd.base.yaml_file import Section, read_yaml
from partyd.grid.identity import COORDINATOR, NAME_PATTERN, NAME_RULE
from partyd.grid.revoked import Revoked

MAX_PARTIES = 100
MAX_HELPERS = 3


def check_address(address: str) -> None:
    found = re.fullmatch(r"(?:[\w.-]+|\[[0-9a-fA-F:.]+]):(\d{1,5})", address, re.ASCII)
    if not found or not 0 < int(found[1]) < 65536:
        raise ValueError(f"{address!r} is not an address; write host:port, such as bank.example:7000")


def _check_name(name: str) -> None:
    if not re.fullmatch(NAME_PATTERN, name) or name == COORDINATOR:
        raise ValueError(f"{name!r} cannot name a party; use {NAME_RULE}, and not `{COORDINATOR}`")


class Helper(Section, frozen=True, kw_only=True):
    """A member with no table, which only holds shares. No column or layer has the number 0."""

    column: ClassVar[int] = 0
    layer: ClassVar[int] = 0

    name: str
    address: str
    organisation: str | None = None

    def __post_init__(self) -> None:
        _check_name(self.name)
        check_address(self.address)


class Seat(Section, frozen=True, kw_only=True):
    name: str
    column: int
    layer: int
    address: str
    organisation: str | None = None

    def __post_init__(self) -> None:
        _check_name(self.name)
        if not (1 <= self.column <= MAX_PARTIES and 1 <= self.layer <= MAX_PARTIES):
            raise ValueError(f"the column and layer of {self.name} must be from 1 to {MAX_PARTIES}")
        check_address(self.address)


class Grid(Section, frozen=True, kw_only=True, dict=True):
    version: Literal[1, 2, 3]  # 2 has helpers, organisations and dealing, and 3 a third judge and issuers
    coordinator: str  # its address
    parties: list[Seat]
    helpers: list[Helper] = msgspec.field(default_factory=list)
    dealing: Literal["sha256"] | None = (
        None  # the rule that gives each ID its layer, if each column is one organisation
    )
    judges: list[str] | None = None
    trios: list[list[str]] | None = None  # one for each layer
    revoked: list[str] = msgspec.field(default_factory=list)  # see `Revoked`

    def __post_init__(self) -> None:
        check_address(self.coordinator)
        if not 2 <= len(self.parties) <= MAX_PARTIES:
            raise ValueError(f"a grid has 2 to {MAX_PARTIES} parties; list them under `parties`")
        if len(self.helpers) > MAX_HELPERS:
            raise ValueError(f"a grid has up to {MAX_HELPERS} helpers, since more would have no role")
        if self.version < 2 and (self.helpers or any(seat.organisation for seat in self.parties)):
            raise ValueError("helpers and organisations need `version: 2`, and every member upgraded to read it")
        if len(self._seats) < len(self.parties) + len(self.helpers):
            raise ValueError("two parties have one name; give each its own")
        for column in range(1, self.columns + 1):
            for layer in range(1, self.layers + 1):
                count = sum((seat.column, seat.layer) == (column, layer) for seat in self.parties)
                if count != 1:
                    raise ValueError(
                        f"column {column}, layer {layer} has {count} parties; every cell needs exactly one"
                    )
        if self.revoked_certificates.names_issuers and self.version < 3:
            raise ValueError("an issuer under `revoked` needs `version: 3`, and every member upgraded to read it")
        self._check_roles()
        self._check_dealing()

    def _check_dealing(self) -> None:
        """Whoever reads a column's source has all its layers, and the checks on roles must know that."""
        for column in map(self.column, range(1, self.columns + 1)) if self.dealing else ():
            if not self.seat(column[0]).organisation or len(set(map(self.organisation, column))) > 1:
                raise ValueError(
                    f"`dealing` spreads one organisation's rows over a column; give {', '.join(column)} "
                    "the same `organisation`"
                )

    def _check_roles(self) -> None:
        if self.judges is not None and not (self._are_parties(self.judges, 2) or self._are_parties(self.judges, 3)):
            raise ValueError("`judges` must name two different parties or helpers, or three")
        if self.lists_three_judges and self.version < 3:
            raise ValueError("three `judges` need `version: 3`, and every member upgraded to read it")
        if self.trios is not None and not (
            len(self.trios) == self.layers and all(self._are_parties(trio, 3) for trio in self.trios)
        ):
            raise ValueError("`trios` must have one list of three different parties or helpers for each layer")

    def _are_parties(self, names: list[str], count: int) -> bool:
        return len(names) == len(set(names) & self._seats.keys()) == count

    @cached_property
    def _seats(self) -> dict[str, Seat | Helper]:
        in_order: list[Seat | Helper] = [
            *sorted(self.parties, key=lambda seat: (seat.layer, seat.column)),
            *self.helpers,
        ]
        return {seat.name: seat for seat in in_order}

    @cached_property
    def revoked_certificates(self) -> Revoked:
        return Revoked(self.revoked)

    @cached_property
    def members(self) -> list[str]:
        """Every party, and then every helper."""
        return list(self._seats)

    @cached_property
    def names(self) -> list[str]:
        """Every party, layer by layer."""
        return self.members[: len(self.parties)]

    @cached_property
    def helper_names(self) -> list[str]:
        return self.members[len(self.parties) :]

    @cached_property
    def columns(self) -> int:
        """v. The last column holds the label."""
        return max(seat.column for seat in self.parties)

    @cached_property
    def layers(self) -> int:
        """h."""
        return max(seat.layer for seat in self.parties)

    def seat(self, name: str) -> Seat | Helper:
        return self._seats[name]

    def organisation(self, name: str) -> str:
        """Equal for the members of one organisation. A member that names none is one of its own."""
        named = self.seat(name).organisation
        return " ".join(named.casefold().split()) if named else f"\0{name}"

    def at(self, column: int, layer: int) -> str:
        return self.names[(layer - 1) * self.columns + column - 1]

    def column(self, column: int) -> list[str]:
        return self.names[column - 1 :: self.columns]

    def layer(self, layer: int) -> list[str]:
        return self.names[(layer - 1) * self.columns : layer * self.columns]

    def address(self, name: str) -> str:
        return self.coordinator if name == COORDINATOR else self.seat(name).address

    @cached_property
    def judge_pair(self) -> tuple[str, str]:
        """The garbler and the evaluator. By default helpers, and failing those, opposite corners of the grid."""
        corners = [self.names[0], self.names[-1]]
        first, last, *_ = self.judges or [*self.helper_names[:2], *corners[len(self.helpers) :]]
        return first, last

    @property
    def lists_three_judges(self) -> bool:
        return len(self.judges or ()) == 3

    @cached_property
    def common_trio(self) -> list[str] | None:
        """The trio, if every layer has the same one."""
        trios = {frozenset(self.trio(layer)) for layer in range(1, self.layers + 1)}
        return self.trio(1) if self.columns > 1 and not self.has_pairs and len(trios) == 1 else None

    @cached_property
    def three_judges(self) -> list[str] | None:
        """For boosting, with the one that deals first. Unless `judges` says otherwise, they are the common trio."""
        if not self.judges:
            return self.common_trio
        return [self.judges[2], *self.judge_pair] if self.lists_three_judges else None

    @cached_property
    def has_helping_judge(self) -> bool:
        return any(judge in self.helper_names for judge in self.judge_pair)

    def trio(self, layer: int) -> list[str]:
        """Who holds a layer's shares under `sealed`: three helpers, or else its last three parties.

        A layer of two takes the first helper, or failing that a party of the next layer.
        """
        if self.trios:
            return self.trios[layer - 1]
        if len(self.helpers) == 3:
            return self.helper_names
        third = (self.helper_names[:1] or [self.at(1, layer % self.layers + 1)]) if self.columns == 2 else []
        return third + self.layer(layer)[-3:]

    def holders(self, layer: int) -> list[str]:
        """Who holds a layer's shares in boosting: its trio, or its two parties alone.

        They do where no trio is listed, and the usual one cannot be formed or would give an organisation two seats.
        """
        trio, parties = self.trio(layer), self.layer(layer)
        can_pair = self.columns == 2 and not self.trios and len(set(map(self.organisation, parties))) == 2
        return parties if len(self.members) == 2 or (can_pair and len(set(map(self.organisation, trio))) < 3) else trio

    @cached_property
    def has_pairs(self) -> bool:
        return self.columns == 2 and any(len(self.holders(layer)) == 2 for layer in range(1, self.layers + 1))

    @cached_property
    def digest(self) -> str:
        """Equal for grid files that agree on members, cells, roles and dealing. Addresses may differ."""
        trios = [self.trio(layer) for layer in range(1, self.layers + 1)]
        facts: list[object] = [self.columns, self.members, self.judge_pair, trios]
        if self.helpers or any(seat.organisation for seat in self.parties):
            facts += [self.helper_names, list(map(self.organisation, self.members))]
        if self.dealing:
            facts.append(self.dealing)
        if self.lists_three_judges:
            facts.append(self.judges)
        return hashlib.sha256(msgspec.json.encode(facts)).hexdigest()[:32]


def load_grid(path: Path) -> Grid:
    return read_yaml(path, Grid)
