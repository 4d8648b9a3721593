"""A trial's keys for building a model: who gets each, and how the demo's terms follow from them."""

from collections.abc import Mapping
from typing import Any

from partyd.base.errors import ConfigError
from partyd.table import Column, ReadSettings, Table, name_key
from partyd.table.faults import listed, quoted
from partyd.terms.building import MARKED

Omissions = Mapping[str, list[str]]  # for each named table, the attributes that it goes without


def with_implied_terms(terms: Mapping[str, Any], settings: ReadSettings) -> dict[str, Any]:
    """The demo trains once, so an option that writes a key also turns on the term that uses it."""
    if settings.validation and terms.get("validation", MARKED) != MARKED:
        raise ConfigError(f"--validation-column means --validation {MARKED}. Give it, or a share, and not both.")
    uses = (
        ("weighted", True, settings.weight, "--weighted needs a column of weights. Name it with --weight"),
        (
            "validation",
            MARKED,
            settings.validation,
            f"--validation {MARKED} needs a column that marks the rows. Name it with --validation-column",
        ),
        (
            "monotone",
            True,
            settings.monotone,
            "--monotone needs attributes. Name them with --increasing or --decreasing",
        ),
    )
    for term, value, key, lack in uses:
        if terms.get(term) == value and not key:
            raise ConfigError(f"{lack}.")
    return {**terms, **{term: value for term, value, key, _ in uses if key}}


def check_omissions(omissions: Omissions, table: Table) -> None:
    keys = {column.key for column in table.attributes}
    if unknown := [name for names in omissions.values() for name in names if name_key(name) not in keys]:
        known = listed([column.name for column in table.attributes])
        raise ConfigError(f"--table-without names {quoted(unknown[0])}, which is not an attribute. Use one of {known}.")


def named_tables(omissions: Omissions, held: list[Column]) -> dict[str, dict[str, object]]:
    """The key `tables` of a party with these attributes. It has a table only if that goes without one of them."""
    tables: dict[str, dict[str, object]] = {}
    for table, names in omissions.items():
        keys = set(map(name_key, names))
        if ignored := [column.name for column in held if column.key in keys]:
            tables[table] = {"ignore": ignored}
            if keys & set(map(name_key, held[0].settings.monotone)):
                rest = {column.key for column in held} - keys
                tables[table]["monotone"] = only(held[0].settings.monotone, rest)
    return tables


def only(by_name: Mapping[str, Any], keys: set[str]) -> dict[str, Any]:
    """A setting's entries for the columns with these keys."""
    return {name: value for name, value in by_name.items() if name_key(name) in keys}
