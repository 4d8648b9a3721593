"""A session's terms: their defaults and limits, and which protocols fit which grids."""

import re
import secrets
from typing import Literal

from partyd.base.errors import OpenError
from partyd.grid.grid_file import Grid
from partyd.wire.pb.session_pb2 import Terms, TrainRequest

WIRE_VERSION = 1

ProtocolName = Literal["sealed", "horizontal", "vertical-merge", "horizontal-merge"]
PROTOCOLS: tuple[ProtocolName, ...] = (
    "sealed",
    "horizontal",
    "vertical-merge",
    "horizontal-merge",
)  # least disclosure first
CIPHERS = ("aes", "commutative")
DEFAULT_BINS = 8
MAX_BINS = 256
MAX_SUM_PARTS = 16
JOIN_SECONDS = 3600  # how long `train` waits, by default, for parties to join
LOST_SECONDS = 300  # and for a party that does not answer

_NEEDS = {
    "sealed": "three parties, or a single column",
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


def learner_of(terms: Terms) -> str:
    return terms.learner or "id3"


def fitting_protocols(columns: int, layers: int) -> list[ProtocolName]:
    fits = {
        "sealed": columns * layers >= 3 or columns == 1,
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


def draw_up(request: TrainRequest, grid: Grid) -> Terms:
    """The terms of a new session."""
    protocol = choose_protocol(request.protocol or "auto", grid.columns, grid.layers)
    terms = Terms(
        name=request.name,
        id=secrets.token_hex(16),
        protocol=protocol,
        max_depth=request.max_depth if request.HasField("max_depth") else None,
        min_rows=request.min_rows,
        bins=request.bins if request.HasField("bins") else DEFAULT_BINS,
        cipher=request.cipher or ("aes" if protocol == "horizontal-merge" else ""),
        sum_parts=request.sum_parts if request.HasField("sum_parts") else 1,
        wire_version=WIRE_VERSION,
        grid_digest=grid.digest,
    )
    check_terms(terms, grid)
    return terms


def check_terms(terms: Terms, grid: Grid) -> None:
    if terms.wire_version != WIRE_VERSION:
        raise OpenError(
            f"It speaks wire version {WIRE_VERSION}, and the session needs version {terms.wire_version}. "
            "Run the same gridid3 release everywhere."
        )
    if terms.grid_digest != grid.digest:
        raise OpenError("Its grid file differs from the session's in parties, cells or roles. Use the same file.")
    check_name(terms.name)
    if not re.fullmatch("[0-9a-f]{32}", terms.id):
        raise OpenError("The session's ID is malformed. Run the same gridid3 release everywhere.")
    if choose_protocol(terms.protocol, grid.columns, grid.layers) != terms.protocol:
        raise OpenError("The terms name no protocol. Run the same gridid3 release everywhere.")
    if terms.cipher not in (CIPHERS if terms.protocol == "horizontal-merge" else [""]):
        raise OpenError(f"--cipher is {' or '.join(CIPHERS)}, and applies only with --protocol horizontal-merge.")
    if not 2 <= terms.bins <= MAX_BINS:
        raise OpenError(f"--bins must be from 2 to {MAX_BINS}.")
    if not 1 <= terms.sum_parts <= MAX_SUM_PARTS:
        raise OpenError(f"--sum-parts must be from 1 to {MAX_SUM_PARTS}.")


def options_of(terms: Terms) -> dict[str, str | int | None]:
    """What the coordinator's operator chose, by the names of `TrainRequest`."""
    return {
        "protocol": terms.protocol,
        "max_depth": terms.max_depth if terms.HasField("max_depth") else None,
        "min_rows": terms.min_rows,
        "bins": terms.bins,
        "cipher": terms.cipher or None,
        "sum_parts": terms.sum_parts,
    }


def as_flags(terms: Terms) -> str:
    return " ".join(
        f"--{key.replace('_', '-')} {value}" for key, value in options_of(terms).items() if value is not None
    )
