"""The words in braces by which a row of the table names parties."""

from collections.abc import Callable
from typing import NamedTuple

from partyd.grid.grid_file import Grid
from partyd.grid.rings import column_ring, ring_between, sums_straight
from partyd.protocols.sets.merge import EVALUATING_LAYER
from partyd.protocols.sums.secure_sum import neighbours
from partyd.training.disclosure.conditions import UNKNOWN, Local
from partyd.training.roles import judges_of, pairs_of, trios_of
from partyd.wire.pb.session_pb2 import Terms


class Standpoint(NamedTuple):
    grid: Grid
    terms: Terms
    me: str
    local: Local = UNKNOWN

    @property
    def column(self) -> list[str]:
        return self.grid.column(self.grid.seat(self.me).column)

    def ring_of(self, column: int | None = None) -> list[str]:
        return column_ring(self.grid, column or self.grid.seat(self.me).column, self.terms.sum_parts)


class Name(NamedTuple):
    in_docs: str
    in_session: Callable[[Standpoint], str]  # empty if there are no such parties, and the row is then left out


def _listed(names: list[str]) -> str:
    return f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else "".join(names)


def _coalition(at: Standpoint, members: list[str]) -> str:
    """Members of one organisation count as one."""
    if len(members) > 1 and len(set(map(at.grid.organisation, members))) == 1:
        return f"{_listed(members)}, which are one organisation,"
    return _listed(members)


def _ends(at: Standpoint, column: list[str]) -> str:
    return _coalition(at, [column[0], column[-1]])


def _trio_pairs(at: Standpoint) -> str:
    trio, own = trios_of(at.grid, at.terms).get(at.grid.seat(at.me).layer, []), at.grid.organisation(at.me)
    others = [member for member in trio if at.grid.organisation(member) != own]
    return "" if len(others) < 2 else f"{'any two of ' * (len(others) > 2)}{_listed(others)}"


def _first_trio(at: Standpoint) -> str:
    trio = trios_of(at.grid, at.terms).get(1)
    return f"any two of {_listed(trio)}" if trio else ""


def _other_pairs(at: Standpoint) -> str:
    """Those in which this party's organisation has no seat."""
    own, pairs = at.grid.organisation(at.me), pairs_of(at.grid, at.terms).values()
    return ", or ".join(_listed(pair) for pair in pairs if own not in map(at.grid.organisation, pair))


def _neighbours(at: Standpoint, ring: list[str]) -> str:
    return _outsiders(at, sorted(neighbours(at.me, ring, at.terms.sum_parts)))


def _outsiders(at: Standpoint, members: list[str]) -> str:
    """Nobody, if they are all of this party's own organisation, which has its data anyway."""
    return "" if set(map(at.grid.organisation, members)) == {at.grid.organisation(at.me)} else _coalition(at, members)


def _ring_neighbours(at: Standpoint) -> str:
    """Where summands go straight to the judges, all the others must collude."""
    ring = ring_between(at.grid.judge_pair, at.column)
    if sums_straight(at.grid, at.column, at.terms.sum_parts) or len(judges_of(at.grid, at.terms)) == 3:
        return _outsiders(at, [member for member in ring if member != at.me])
    return _neighbours(at, ring)


def _relay_and_mate(at: Standpoint) -> str:
    seat = at.grid.seat(at.me)
    return f"{at.column[seat.layer % at.grid.layers]} and any other party of layer {seat.layer}"


NAMES = {
    "me": Name("a party", lambda at: at.me),
    "layer": Name("that layer", lambda at: f"layer {at.grid.seat(at.me).layer}"),
    "column": Name("that column", lambda at: f"column {at.grid.seat(at.me).column}"),
    "judges": Name("the two judges", lambda at: f"the judges {_listed(list(at.grid.judge_pair))}"),
    "two_of_three_judges": Name(
        "any two of the three judges", lambda at: f"any two of the judges {_listed(sorted(at.grid.three_judges or []))}"
    ),
    "evaluators": Name("each column's evaluator, in layer 1", lambda at: _listed(at.grid.layer(EVALUATING_LAYER))),
    "trio_pairs": Name("any two of a layer's trio", _trio_pairs),
    "relay_and_mate": Name("the next party of a party's column, and any other of its layer", _relay_and_mate),
    "first_trio": Name("any two of layer 1's trio", _first_trio),
    "other_pairs": Name("a layer's two parties", _other_pairs),
    "column_ends": Name("a column's first and last party", lambda at: _ends(at, at.ring_of())),
    "class_ends": Name("the class column's first and last party", lambda at: _ends(at, at.ring_of(at.grid.columns))),
    "column_neighbours": Name("a party's neighbours in its column", lambda at: _neighbours(at, at.ring_of())),
    "ring_neighbours": Name(
        "a party's neighbours in the ring from judge to judge, or all the others if sums go straight to the judges",
        _ring_neighbours,
    ),
}
