"""Facts in a request: the asker's own attributes of an applicant, which stand in for its stored record.

They become value numbers at once. Those are used where a record's would be, so the facts are neither sent nor stored.
The errors go to the caller alone, before any other party is called. They quote no value, since they are logged.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from partyd.base.errors import OpenError
from partyd.crypto.arrays import Array
from partyd.service.queries.fetched import Fetched
from partyd.table import name_key
from partyd.table.faults import listed, quoted
from partyd.table.meaning.drift import count_drift
from partyd.table.meaning.reader import Reader
from partyd.table.meaning.values import UNREADABLE, is_of_another_kind, why_unreadable

Facts = Mapping[str, Mapping[str, str]]  # by ID, and by attribute's name
Given = Mapping[str, Array]  # by ID: the code of each used attribute


def by_id(ids: Sequence[str], facts: Sequence[Mapping[str, str]]) -> Facts:
    """The facts of those IDs that have any. Other parties count an ID once, so it may ask only one question."""
    chosen: dict[str, dict[str, str]] = {}
    for record, values in zip(ids, map(dict, facts), strict=True):
        if chosen.setdefault(record, values) != values:
            raise OpenError(f"The ID {quoted(record)} comes twice, with different facts. Ask in separate requests.")
    return {record: values for record, values in chosen.items() if values}


def read_facts(reader: Reader, facts: Facts) -> Fetched:
    """An unreadable fact costs only its own ID, like a cell of a stored record."""
    keys = {name: name_key(name) for name in {name for values in facts.values() for name in values}}
    needed, rows = {name_key(name): name for name in reader.names}, []
    for record, values in facts.items():
        row = {keys[name]: text for name, text in values.items()}
        if len(row) < len(values):
            raise OpenError(f"The facts of {quoted(record)} name one attribute twice. Remove one of the two.")
        if absent := [name for key, name in needed.items() if key not in row]:
            raise OpenError(f"The facts of {quoted(record)} lack {listed(absent)}. Add each, empty if it is unknown.")
        rows.append([row[key] for key in needed])
    read = reader.of_rows(rows)
    fetched = Fetched(reader, "facts", list(facts), np.arange(len(rows)), read, count_drift(reader, read))
    if len(rows) == 1:  # programs expect an error for a lone applicant's fact that is too long or ambiguous
        for domain, text, code in zip(reader.domains, rows[0], fetched.codes()[:, 0], strict=True):
            if code == UNREADABLE and not is_of_another_kind(domain, text):
                fact = f"The fact {quoted(domain.name)} of {quoted(fetched.ids[0])}"
                raise OpenError(f"{fact} {why_unreadable(domain, text)}")
    return fetched


class GivenFacts(dict[str, Array]):
    """What is `Given`, with what its caller should be told of it."""

    def __init__(self, fetched: Fetched) -> None:
        super().__init__(zip(fetched.ids, fetched.codes().T, strict=True))
        self.notes = fetched.faults() + fetched.novelties()
