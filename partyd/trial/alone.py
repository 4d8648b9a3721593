"""What each column would reach on its own, if it were given the label. Only a pooled table can tell."""

import numpy as np

from partyd.crypto.arrays import Array
from partyd.evaluation.result import Evaluation
from partyd.evaluation.run import boosted_truth, compare_scores
from partyd.evaluation.truth import labelled
from partyd.learners.boosting.model import BoostedView
from partyd.table import Column, Domain, Table
from partyd.table.meaning.reader import as_written
from partyd.table.meaning.values import UNREADABLE, read_values
from partyd.table.row_notes import row_weights
from partyd.terms.session import as_fields
from partyd.training.preparing.attributes import SIGNS
from partyd.training.preparing.held_out import held_out_flags
from partyd.trial.in_the_clear import boost
from partyd.wire.pb.session_pb2 import Terms

_SPENT_TERMS = {"validation", "early_stopping", "keep_unmatched", "without_column", "table"}  # on rows, trees, domains


def boosted_alone(views: list[BoostedView], training: Table, records: Table) -> dict[str, Evaluation]:
    """From one view of each column. With a single column it is the layers that join forces, so each is alone.

    Each has the grid's terms, bins, weights and constraints, its training rows, and as many trees as it kept.
    """
    last, records = views[-1], _readable(labelled(records), views)
    if not records.ids:
        return {}
    terms = Terms(**as_fields(last.options))
    if len(views) > 1:
        used = (view for view in views if view.column not in terms.without_column)
        shares = {f"column {view.column}": (view.domains, training) for view in used}
    else:
        layers, rows = len(last.grid), np.arange(len(training.ids))
        shares = {f"layer {at + 1}": (last.domains, training.take(rows[at::layers])) for at in range(layers)}
    shares = {name: (domains, _trained_on(table, terms)) for name, (domains, table) in shares.items()}
    return {name: _reach(last, domains, table, records) for name, (domains, table) in shares.items() if table.ids}


def _readable(records: Table, views: list[BoostedView]) -> Table:
    """The rows that the grid answers."""
    is_read = np.ones(len(records.ids), bool)
    for codes in _coded([view.domains[at] for view in views for at in view.used_attributes], records):
        is_read &= codes != UNREADABLE
    return records.take(np.flatnonzero(is_read))


def _trained_on(table: Table, terms: Terms) -> Table:
    """The rows that give gradients."""
    table = labelled(table)
    counts = ~held_out_flags(table, terms) if terms.validation else np.ones(len(table.ids), bool)
    if terms.weighted:
        counts &= row_weights(table.notes["weight"], table.ids) > 0
    return table.take(np.flatnonzero(counts))


def _reach(view: BoostedView, domains: list[Domain], training: Table, records: Table) -> Evaluation:
    assert training.label is not None and records.label is not None
    labels = boosted_truth(view, training.label)
    if view.classes:
        labels = np.column_stack([labels == name for name in view.classes]).argmax(axis=1)
    options = {term: value for term, value in view.options.items() if term not in _SPENT_TERMS}
    terms = Terms(**as_fields(options | {"trees": len(view.trees)}))
    weights = row_weights(training.notes["weight"], training.ids) if terms.weighted else None
    ways = [training.direction(_column(training, domain)) for domain in domains] if terms.monotone else []
    codes, directions = _coded(domains, training), [SIGNS[way] for way in ways] or None
    model = boost(terms, domains, codes, labels, len(view.classes), weights=weights, directions=directions)
    scores = model.scores(_coded(domains, records), len(records.ids))
    return compare_scores(view, boosted_truth(view, records.label), scores if view.classes else scores[:, 0])


def _coded(domains: list[Domain], table: Table) -> list[Array]:
    columns = [_column(table, domain) for domain in domains]
    # The trial's columns are respelled already.
    return [
        read_values(domain, one, [as_written(one.settings, [])]).by_row()
        for domain, one in zip(domains, columns, strict=True)
    ]


def _column(table: Table, domain: Domain) -> Column:
    column = table.column(domain.name)
    assert column is not None
    return column
