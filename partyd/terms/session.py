"""A session's terms: their defaults and limits, and which protocols fit which grids."""

import re
import secrets
from typing import Any, Literal

from partyd.base.errors import OpenError
from partyd.grid.grid_file import Grid
from partyd.terms.learners import LEARNERS, as_flag, check_learner_terms, learner_of, rules_of
from partyd.wire.pb.session_pb2 import Terms, TrainRequest

WIRE_VERSION = 1  # the oldest that this release speaks
NEWEST_WIRE_VERSION = 3  # can be one of three judges, which `Hello` tells in each attempt. No terms need it
NEWER_TERMS = dict.fromkeys(("learner", "task", "trees", "learning_rate", "l2", "significance"), 2)  # their version

ProtocolName = Literal["sealed", "horizontal", "vertical-merge", "horizontal-merge"]
PROTOCOLS: tuple[ProtocolName, ...] = (
    "sealed",
    "horizontal",
    "vertical-merge",
    "horizontal-merge",
)  # least disclosure first
CIPHERS = ("aes", "commutative")
PRUNE_SIGNIFICANCE = 0.001
MAX_BINS = 256
MAX_SUM_PARTS = 16
JOIN_SECONDS = 3600  # how long `train` waits, by default, for parties to join
LOST_SECONDS = 300  # and for a party that does not answer

_OPTIONS = (
    *("learner", "protocol", "task", "trees", "max_depth", "min_rows", "significance"),
    *("learning_rate", "l2", "bins", "cipher", "sum_parts"),
)
_NEEDS = {
    "horizontal": "a single column",
    "vertical-merge": "two columns or more",
    "horizontal-merge": "two columns or more and two layers or more",
}


def check_name(name: str) -> str:
    """A session's name becomes a file name at every party."""
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9._-]{0,63}", name):
        raise OpenError(
            f"{name[:80]!r} cannot name a session or model. "
            "Use up to 64 letters, digits, dots, hyphens and underscores, starting with a letter or digit."
        )
    return name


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


def _needed_wire_version(terms: Terms, grid: Grid) -> int:
    if terms.HasField("significance") or (terms.protocol == "sealed" and lacks_trio(grid)):
        return max(2, rules_of(learner_of(terms)).wire_version)
    return rules_of(learner_of(terms)).wire_version


def _chosen(request: TrainRequest) -> dict[str, Any]:
    """The terms that the operator gave."""
    given = {field.name: value for field, value in request.ListFields() if field.name in _OPTIONS}
    return {term: value for term, value in given.items() if value not in ("auto", "")}


def draw_up(request: TrainRequest, grid: Grid) -> Terms:
    """The terms of a new session."""
    chosen = _chosen(request)
    learner = chosen.pop("learner", "id3")
    rules = rules_of(learner)
    protocol = protocol_for(learner, chosen.pop("protocol", "auto"), grid)
    usual: dict[str, Any] = {"sum_parts": 1, "cipher": "aes" if protocol == "horizontal-merge" else ""}
    terms = Terms(
        name=request.name,
        id=secrets.token_hex(16),
        learner=None if learner == "id3" else learner,
        protocol=protocol,
        grid_digest=grid.digest,
        **(usual | rules.defaults | chosen),
    )
    terms.wire_version = _needed_wire_version(terms, grid)
    check_terms(terms, grid)
    return terms


def fallback(terms: Terms, grid: Grid) -> Terms | None:
    """Fresh terms to offer if `auto` chose these and a party refused them, or None if there are none.

    Only `sealed` between two parties has any: a daemon of wire version 1 cannot run it, and a policy written for one
    may not list it.
    """
    if terms.protocol != "sealed" or not lacks_trio(grid):
        return None
    options: dict[str, Any] = options_of(terms) | {"protocol": fitting_protocols(grid.columns, grid.layers)[1]}
    return draw_up(TrainRequest(name=terms.name, **options), grid)


def asks_for(request: TrainRequest, terms: Terms) -> bool:
    """Whether every term that the operator gave is as in this session."""
    actual = {"learner": learner_of(terms), **options_of(terms)}
    return all(actual.get(term) == value for term, value in _chosen(request).items())


def check_terms(terms: Terms, grid: Grid) -> None:
    if not WIRE_VERSION <= terms.wire_version <= NEWEST_WIRE_VERSION:
        nearest = WIRE_VERSION if terms.wire_version < WIRE_VERSION else NEWEST_WIRE_VERSION
        raise OpenError(
            f"It speaks wire version {nearest}, and the session needs version {terms.wire_version}. "
            "Run the same gridid3 release everywhere."
        )
    if terms.grid_digest != grid.digest:
        raise OpenError(
            "Its grid file differs from the session's in parties, cells, roles or `dealing`. Use the same file."
        )
    check_name(terms.name)
    if not re.fullmatch("[0-9a-f]{32}", terms.id):
        raise OpenError("The session's ID is malformed. Run the same gridid3 release everywhere.")
    check_learner_terms(terms)
    if protocol_for(learner_of(terms), terms.protocol, grid) != terms.protocol:
        raise OpenError("The terms name no protocol. Run the same gridid3 release everywhere.")
    if terms.wire_version < (needed := _needed_wire_version(terms, grid)):
        raise OpenError(f"The terms are malformed: they need wire version {needed}.")
    if terms.cipher not in (CIPHERS if terms.protocol == "horizontal-merge" else [""]):
        raise OpenError(f"--cipher is {' or '.join(CIPHERS)}, and applies only with --protocol horizontal-merge.")
    if not 2 <= terms.bins <= MAX_BINS:
        raise OpenError(f"--bins must be from 2 to {MAX_BINS}.")
    if not 1 <= terms.sum_parts <= MAX_SUM_PARTS:
        raise OpenError(f"--sum-parts must be from 1 to {MAX_SUM_PARTS}.")


def options_of(terms: Terms) -> dict[str, str | int | float | None]:
    """What the coordinator's operator chose, by the names of `TrainRequest`. Other learners' terms are left out."""
    learner = learner_of(terms)
    foreign = LEARNERS[learner].foreign if learner in LEARNERS else {}  # a refused session may name any
    options = {term: getattr(terms, term) for term in _OPTIONS if term not in foreign}
    if not terms.HasField("learner"):
        del options["learner"]
    if not terms.HasField("significance"):
        options.pop("significance", None)
    if not terms.HasField("max_depth"):
        options["max_depth"] = None
    return {term: None if value == "" else value for term, value in options.items()}


def as_flags(terms: Terms) -> str:
    return " ".join(f"{as_flag(term)} {value}" for term, value in options_of(terms).items() if value is not None)
