"""What each column would reach on its own, if it were given the label. Only a pooled table can tell."""

import numpy as np

from partyd.crypto.arrays import Array
from partyd.evaluation.result import Evaluation
from partyd.evaluation.run import boosted_truth, compare_scores
from partyd.evaluation.truth import labelled
from partyd.learners.boosting.model import BoostedView
from partyd.table import Domain, Table
from partyd.terms.session import as_fields
from partyd.trial.in_the_clear import boost
from partyd.wire.pb.session_pb2 import Terms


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
    labels = boosted_truth(view, training.label)
    if view.classes:
        labels = np.column_stack([labels == name for name in view.classes]).argmax(axis=1)
    terms = Terms(**as_fields(view.options))
    model = boost(terms, domains, _coded(domains, training), labels, len(view.classes))
    scores = model.scores(_coded(domains, records), len(records.ids))
    return compare_scores(view, boosted_truth(view, records.label), scores if view.classes else scores[:, 0])


def _coded(domains: list[Domain], table: Table) -> list[Array]:
    codes = []
    for domain in domains:
        column = table.column(domain.name)
        assert column is not None
        codes.append(domain.encode(column))
    return codes
