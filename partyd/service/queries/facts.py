"""Facts in a request: the asker's own attributes of an applicant, which stand in for its stored record.

They become value numbers at once. Those are used where a record's would be, so the facts are neither sent nor stored.
The errors go to the caller alone, before any other party is called. They quote no value.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from partyd.base.errors import OpenError
from partyd.crypto.arrays import Array
from partyd.model.model import Model
from partyd.table import ReadSettings, name_key
from partyd.table.faults import listed, quoted
from partyd.table.limits import MAX_CELL_BYTES
from partyd.table.loose_cells import UNREADABLE, encode_cells

Facts = Mapping[str, Mapping[str, str]]  # by ID, and by attribute's name
Given = Mapping[str, Array]  # by ID: the code of each used attribute


def by_id(ids: Sequence[str], facts: Sequence[Mapping[str, str]]) -> Facts:
    """The facts of those IDs that have any. Other parties count an ID once, so it may ask only one question."""
    chosen: dict[str, dict[str, str]] = {}
    for record, values in zip(ids, map(dict, facts), strict=True):
        if chosen.setdefault(record, values) != values:
            raise OpenError(f"The ID {quoted(record)} comes twice, with different facts. Ask in separate requests.")
    return {record: values for record, values in chosen.items() if values}


def encode_facts(model: Model, facts: Facts, settings: ReadSettings) -> Given:
    domains = [model.domains[attribute] for attribute in sorted(model.used_attributes)]
    keys = {name: name_key(name) for name in {name for values in facts.values() for name in values}}
    needed, rows = {name_key(domain.name): domain.name for domain in domains}, []
    for record, values in facts.items():
        row = {keys[name]: text for name, text in values.items()}
        if len(row) < len(values):
            raise OpenError(f"The facts of {quoted(record)} name one attribute twice. Remove one of the two.")
        if absent := [name for key, name in needed.items() if key not in row]:
            raise OpenError(f"The facts of {quoted(record)} lack {listed(absent)}. Add each, empty if it is unknown.")
        rows.append(row)
    codes = np.empty((len(domains), len(rows)), np.int32)
    for at, domain in enumerate(domains):
        key = name_key(domain.name)
        codes[at] = encode_cells(domain, [row[key] for row in rows], settings)
        if len(faulty := np.flatnonzero(codes[at] == UNREADABLE)):
            raise OpenError(
                f"The fact {quoted(domain.name)} of {quoted(list(facts)[faulty[0]])} can be read in two ways, or has "
                f"over {MAX_CELL_BYTES:,} bytes. Write a number as 1234 or 1.2340, and a date as 2024-03-01."
            )
    return dict(zip(facts, codes.T, strict=True))
