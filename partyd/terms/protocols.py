"""The protocols, and which of them fit which grids and learners."""

from typing import Literal

from partyd.base.errors import OpenError
from partyd.grid.grid_file import Grid
from partyd.grid.rings import is_exposed, ring_between
from partyd.terms.learners import learner_of, rules_of
from partyd.wire.pb.session_pb2 import Terms

ProtocolName = Literal["sealed", "horizontal", "vertical-merge", "horizontal-merge"]
PROTOCOLS: tuple[ProtocolName, ...] = (
    "sealed",
    "horizontal",
    "vertical-merge",
    "horizontal-merge",
)  # least disclosure first

_NEEDS = {
    "horizontal": "a single column",
    "vertical-merge": "two columns or more",
    "horizontal-merge": "two columns or more and two layers or more",
}


def lacks_trio(grid: Grid) -> bool:
    """Whether two parties sit side by side with no third. `sealed` then counts between the two."""
    return grid.columns == 2 and len(grid.members) == 2


def boosts_in_pairs(grid: Grid, terms: Terms) -> bool:
    """Whether the two parties of some layer hold its rows alone, which releases 0.1 and 0.2 cannot."""
    return learner_of(terms) == "boost" and grid.has_pairs


def changes_a_ring(grid: Grid, terms: Terms) -> bool:
    """Whether a ring of releases 0.1 and 0.2 would let one organisation read what others add, so that it is changed."""
    columns = [grid.column(column) for column in range(1, grid.columns + 1)]
    summed = {
        "sealed": columns if grid.columns == 1 else [],
        "horizontal": columns,
        "vertical-merge": [*columns, grid.layer(1)],
        "horizontal-merge": [grid.layer(1)],
    }[terms.protocol]
    if grid.has_helping_judge or (learner_of(terms) == "boost" and grid.lists_three_judges):
        summed = []
    rings = columns + [ring_between(grid.judge_pair, parties) for parties in summed]
    return any(is_exposed(grid, ring, terms.sum_parts) for ring in rings)


def fitting_protocols(columns: int, layers: int) -> list[ProtocolName]:
    fits = {
        "sealed": True,
        "horizontal": columns == 1,
        "vertical-merge": columns >= 2,
        "horizontal-merge": columns >= 2 and layers >= 2,
    }
    return [protocol for protocol in PROTOCOLS if fits[protocol]]


def choose_protocol(wanted: str, columns: int, layers: int) -> str:
    fitting = fitting_protocols(columns, layers)
    if wanted == "auto":
        return fitting[0]
    if wanted not in fitting:
        cause = f"needs {_NEEDS[wanted]}" if wanted in _NEEDS else "is not a protocol"
        raise OpenError(
            f"`{wanted[:40]}` {cause}, and this grid has {columns} column(s) and {layers} layer(s). "
            f"Use one that fits: {', '.join(fitting)}."
        )
    return wanted


def protocol_for(learner: str, wanted: str, grid: Grid) -> str:
    rules = rules_of(learner)
    only = rules.only_protocol
    if only and wanted not in ("auto", only):
        raise OpenError(f"--protocol {wanted[:40]} does not apply to the learner {learner}, which runs only as {only}.")
    return choose_protocol(only or wanted, grid.columns, grid.layers)
