"""What each column would reach on its own, if it were given the label. Only a pooled table can tell."""

import numpy as np

from partyd.evaluation.result import Evaluation
from partyd.evaluation.run import boosted_truth, compare_scores
from partyd.evaluation.truth import labelled
from partyd.learners.boosting.model import BoostedView
from partyd.table import Domain, Table
from partyd.trial.plain_boosting import Rows, predict_classes, predict_numbers


def boosted_alone(views: list[BoostedView], training: Table, records: Table) -> dict[str, Evaluation]:
    """From one view of each column. With a single column it is the layers that join forces, so each is alone."""
    last, records = views[-1], labelled(records)
    if len(views) > 1:
        shares = {f"column {view.column}": (view.domains, training) for view in views}
    else:
        layers, rows = len(last.grid), np.arange(len(training.ids))
        shares = {f"layer {at + 1}": (last.domains, training.take(rows[at::layers])) for at in range(layers)}
    shares = {name: (domains, labelled(table)) for name, (domains, table) in shares.items()}
    return {name: _reach(last, domains, table, records) for name, (domains, table) in shares.items() if table.ids}


def _reach(view: BoostedView, domains: list[Domain], training: Table, records: Table) -> Evaluation:
    """On the grid's own terms and bins."""
    assert training.label is not None and records.label is not None
    rows, new, labels = _coded(domains, training), _coded(domains, records), boosted_truth(view, training.label)
    if view.classes:
        members = np.column_stack([labels == name for name in view.classes])
        scores = predict_classes(domains, rows, members, new, view.options)
    else:
        scores = predict_numbers(domains, rows, labels, new, view.options)
    return compare_scores(view, boosted_truth(view, records.label), scores)


def _coded(domains: list[Domain], table: Table) -> Rows:
    codes = []
    for domain in domains:
        column = table.column(domain.name)
        assert column is not None
        codes.append(domain.encode(column))
    return Rows(len(table.ids), codes)
