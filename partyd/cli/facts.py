"""The facts that `classify` and `score` take from the command line or from a table."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from partyd.config import PartyConfig
from partyd.operations.queries import NoFacts, read_facts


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
            try:
                ids, facts = read_facts(config, rest["model"], facts_file, ids)
            except NoFacts:
                raise click.UsageError(
                    "--facts: the table has no column but the ID. For a list of IDs, use --ids."
                ) from None
        command(config, ids=ids, facts=facts, **rest)

    return run


def _of_pairs(pairs: tuple[str, ...]) -> dict[str, str]:
    split = [pair.encode(errors="replace").decode().partition("=") for pair in pairs]
    facts = {name: value for name, equals, value in split if name and equals}
    if len(facts) < len(pairs):
        raise click.UsageError("Write each --fact as NAME=VALUE, and give each NAME once.")
    return facts
