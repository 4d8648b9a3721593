"""`partyd explain`."""

import click

from partyd.cli.classify import echo_csv, tell_what_lacked, with_ids
from partyd.cli.common import with_config
from partyd.cli.facts import with_facts
from partyd.client import Explanation, Explanations
from partyd.config import PartyConfig
from partyd.operations import queries
from partyd.operations.queries import Facts
from partyd.wire.console import echo_json, json_option

_REASONS = 4


@click.command()
@click.argument("model")
@with_ids
@click.option("--toward", metavar="CLASS", help="The class that reasons speak for. Default: the later of the two.")
@json_option
@with_config
@with_facts
def explain(config: PartyConfig, model: str, ids: list[str], facts: Facts, toward: str | None, as_json: bool) -> None:
    """Explain the scores of a model that was trained with --explain, as far as every party's policy allows.

    Prints `id`, up to four reasons, `base`, each own attribute's contribution and each other column's total.
    Under --keep-unmatched, `filled_at` names the parties whose reasons stand for a missing record.
    """
    explanations = queries.explain(config, model, ids, facts, toward)
    if as_json:
        echo_json(queries.explanations_json(explanations))
    else:
        header = ["id", *_header(explanations)]
        rows = [[one.id, *_cells(one)] for one in explanations]
        rows = [row + [""] * (len(header) - len(row)) for row in rows]
        if explanations.fills_gaps:
            header.append("filled_at")
            rows = [[*row, " ".join(one.filled_at)] for row, one in zip(rows, explanations, strict=True)]
        echo_csv([header, *rows])
    tell_what_lacked(config, model, explanations)


def _header(explanations: Explanations) -> list[str]:
    reasons = [f"reason {place}" for place in range(1, _REASONS + 1)] * ("reasons" in explanations.opened)
    amounts = ["base", *explanations.attributes, *(f"column {number}" for number in explanations.columns)]
    return reasons + amounts * ("contributions" in explanations.opened)


def _cells(one: Explanation) -> list[str]:
    reasons = [] if one.reasons is None else [*(each.reason for each in one.reasons), *[""] * _REASONS][:_REASONS]
    amounts = [] if one.base is None else [one.base, *(one.contributions or {}).values(), *(one.columns or {}).values()]
    return [*reasons, *map(repr, amounts)]
