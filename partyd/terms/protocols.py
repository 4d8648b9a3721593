"""The protocols, and which of them fit which grids and learners."""

from typing import Literal

from partyd.base.errors import OpenError
from partyd.grid.grid_file import Grid
from partyd.terms.learners import rules_of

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
    if rules.needs_trio and lacks_trio(grid):
        raise OpenError(
            f"The learner {learner} needs a third member beside two parties. Add a helper, which has no table: list it "
            "under `helpers` in the grid file and set it up with `partyd init`, or in a trial use --helpers 1."
        )
    return choose_protocol(only or wanted, grid.columns, grid.layers)
