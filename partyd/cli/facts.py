"""The facts that `classify` and `score` take from the command line or from a table."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click
from msgspec.structs import replace

from partyd.config import DataConfig, PartyConfig

Facts = dict[str, dict[str, str]]  # by ID, and by attribute's name


def with_facts(command: Callable[..., None]) -> Callable[..., None]:
    """Add `--fact` and `--facts`, and pass them as `facts`. A table's IDs are the `ids`, unless some are given."""

    @click.option("--fact", "pairs", multiple=True, metavar="NAME=VALUE", help="An attribute of the one ID. Repeat it.")
    @click.option("--facts", "facts_file", type=click.Path(path_type=Path), help="A table of IDs and attributes.")
    @functools.wraps(command)
    def run(config: PartyConfig, ids: list[str], pairs: tuple[str, ...], facts_file: Path | None, **rest: Any) -> None:
        if pairs and (len(ids) != 1 or facts_file is not None):
            raise click.UsageError("--fact goes with exactly one ID. For several, give a table with --facts FILE.")
        facts = {ids[0]: _of_pairs(pairs)} if pairs else {}
        if facts_file is not None:
            ids, facts = _of_table(config.data, facts_file, ids)
        command(config, ids=ids, facts=facts, **rest)

    return run


def _of_pairs(pairs: tuple[str, ...]) -> dict[str, str]:
    split = [pair.encode(errors="replace").decode().partition("=") for pair in pairs]
    facts = {name: value for name, equals, value in split if name and equals}
    if len(facts) < len(pairs):
        raise click.UsageError("Write each --fact as NAME=VALUE, and give each NAME once.")
    return facts


def _of_table(data: DataConfig, path: Path, asked: list[str]) -> tuple[list[str], Facts]:
    from partyd.table import clean_id, read_table

    as_given = replace(data, respell={}, share=None)  # the daemon respells, and refuses another layer's IDs
    table = read_table(path, as_given, data.id, data.label, records=True)
    if not table.attributes:
        raise click.UsageError("--facts: the table has no column but the ID. For a list of IDs, use --ids.")
    rows, ids = {record: row for row, record in enumerate(table.ids)}, asked or table.ids
    return ids, {
        record: {column.name: column.texts[column.codes[row]] for column in table.attributes}
        for record in ids
        if (row := rows.get(clean_id(record))) is not None
    }
