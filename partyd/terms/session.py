"""A session's terms as a whole: drawing them up, checking them, and listing them."""

import re
import secrets
from collections.abc import Mapping
from typing import Any

from partyd.base.errors import OpenError
from partyd.grid.grid_file import Grid
from partyd.terms.building import check_fit, without_main_tables
from partyd.terms.declared import TERMS
from partyd.terms.learners import FIRST_LEARNER, learner_of, rules_of
from partyd.terms.protocols import boosts_in_pairs, changes_a_ring, fitting_protocols, lacks_trio, protocol_for
from partyd.terms.statements import PURPOSE_WIRE_VERSION, check_purpose
from partyd.terms.term import Value, as_flag
from partyd.terms.values import NAME, NAME_RULE
from partyd.wire.pb.session_pb2 import Terms, TrainRequest
from partyd.wire.versions import NEWEST_WIRE_VERSION, WIRE_VERSION

JOIN_SECONDS = 3600  # how long `train` waits, by default, for parties to join
LOST_SECONDS = 300  # and for a party that does not answer


def check_name(name: str) -> str:
    """A session's name becomes a file name at every party."""
    if not re.fullmatch(NAME, name):
        raise OpenError(f"{name[:80]!r} cannot name a session or model. Use {NAME_RULE}.")
    return name


def version_to_read(message: Terms | TrainRequest) -> int:
    """The first wire version that has all the terms that are set. An older daemon would pass over some."""
    least = PURPOSE_WIRE_VERSION if message.purpose else WIRE_VERSION
    return max([least, *(term.wire_version for term in TERMS if term.is_set(message))])


def _needed_wire_version(terms: Terms, grid: Grid) -> int:
    for_grid = 2 if terms.protocol == "sealed" and lacks_trio(grid) else WIRE_VERSION
    for_roles = 3 if changes_a_ring(grid, terms) or boosts_in_pairs(grid, terms) else WIRE_VERSION
    return max(version_to_read(terms), rules_of(learner_of(terms)).wire_version, for_grid, for_roles)


def _chosen(request: TrainRequest) -> dict[str, Any]:
    """The terms that the operator gave."""
    given = {term.name: term.value_in(request) for term in TERMS if term.is_set(request)}
    return {name: value for name, value in given.items() if value is not None and (name, value) != ("protocol", "auto")}


def as_fields(options: Mapping[str, Any]) -> dict[str, Any]:
    """Options as they are shown or stored, made fit for `Terms` or `TrainRequest`."""
    given = (term for term in TERMS if options.get(term.name) is not None)
    return {term.name: term.values.as_field(options[term.name]) for term in given}


def draw_up(request: TrainRequest, grid: Grid) -> Terms:
    """The terms of a new session."""
    chosen = _chosen(request)
    learner = chosen.get("learner", FIRST_LEARNER)
    protocol = protocol_for(learner, chosen.get("protocol", "auto"), grid)
    defaults: dict[str, Any] = {term.name: term.default(learner, protocol) for term in TERMS}
    settled: dict[str, Any] = {"learner": None if learner == FIRST_LEARNER else learner, "protocol": protocol}
    fields = as_fields(defaults | chosen | settled)
    terms = Terms(name=request.name, id=secrets.token_hex(16), grid_digest=grid.digest, **fields)
    if request.HasField("purpose"):
        terms.purpose = request.purpose
    terms.wire_version = _needed_wire_version(terms, grid)
    check_terms(terms, grid)
    terms.table[:] = without_main_tables(terms.table)
    terms.wire_version = _needed_wire_version(terms, grid)
    return terms


def fallback(terms: Terms, grid: Grid) -> Terms | None:
    """Fresh terms to offer if `auto` chose these and a party refused them, or None if there are none.

    Only ID3 between two parties has any: a daemon of wire version 1 cannot run `sealed`, and a policy written for one
    may not list it.
    """
    if terms.protocol != "sealed" or not lacks_trio(grid) or rules_of(learner_of(terms)).only_protocol:
        return None
    options: dict[str, Any] = options_of(terms) | {"protocol": fitting_protocols(grid.columns, grid.layers)[1]}
    return draw_up(TrainRequest(name=terms.name, purpose=terms.purpose or None, **as_fields(options)), grid)


def asks_for(request: TrainRequest, terms: Terms) -> bool:
    """Whether every term that the operator gave is as in this session."""
    actual, chosen = values_of(terms), _chosen(request)
    if "table" in chosen:
        chosen["table"] = without_main_tables(chosen["table"]) or None
    is_as_given = all(actual.get(term) == value for term, value in chosen.items())
    return is_as_given and request.purpose in ("", terms.purpose)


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
    if terms.HasField("purpose"):
        check_purpose(terms.purpose)
    if not re.fullmatch("[0-9a-f]{32}", terms.id):
        raise OpenError("The session's ID is malformed. Run the same gridid3 release everywhere.")
    if protocol_for(learner_of(terms), terms.protocol, grid) != terms.protocol:
        raise OpenError("The terms name no protocol. Run the same gridid3 release everywhere.")
    for term in TERMS:
        term.check_applies(terms)
    for term in TERMS:
        term.check_value(terms)
    check_fit(terms, grid.columns)
    if terms.wire_version < 3 and changes_a_ring(grid, terms):
        raise OpenError(
            "One organisation's seats surround another's in a ring sum, and could read what it adds unless every "
            "member and the coordinator run release 0.3 or later. Upgrade them, and open a new session."
        )
    if terms.wire_version < (needed := _needed_wire_version(terms, grid)):
        raise OpenError(f"The terms are malformed: they need wire version {needed}.")


def options_of(terms: Terms) -> dict[str, Value | None]:
    """What the coordinator's operator chose, by the names of `TrainRequest`.

    Other learners' terms are left out. So are those newer than the first wire version unless they are set, so that a
    new term changes nothing that is shown or stored of a session without it.
    """
    own = (term for term in TERMS if not term.is_foreign_to(learner_of(terms)))
    return {term.name: term.value_in(terms) for term in own if term.wire_version == WIRE_VERSION or term.is_set(terms)}


def values_of(terms: Terms) -> dict[str, Value | None]:
    """The options, and the learner even where it goes without saying."""
    return options_of(terms) | {"learner": learner_of(terms)}


def flag_words(options: Mapping[str, Any]) -> list[str]:
    """The words of a command line that gives these options, such as a model's."""
    words = []
    for name, value in options.items():
        for one in value if isinstance(value, list) else [value]:
            if one is not None:
                words += [as_flag(name)] if one is True else [as_flag(name), str(one)]
    return words


def as_flags(terms: Terms | Mapping[str, Any]) -> str:
    """Of a session's terms, or a model's options."""
    return " ".join(flag_words(options_of(terms) if isinstance(terms, Terms) else terms))


def without_defaults(options: Mapping[str, Any]) -> dict[str, Any]:
    """Of a model's options, less the protocol."""
    learner, protocol = options.get("learner", FIRST_LEARNER), options["protocol"]
    usual = {term.name: term.default(learner, protocol) for term in TERMS} | {"protocol": protocol}
    return {name: value for name, value in options.items() if value not in (None, usual.get(name))}
