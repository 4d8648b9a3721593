"""Views with a `Validation` that is counted here, in the clear, from made-up margins."""

import numpy as np
from msgspec.structs import replace

from partyd.learners.boosting.model import BINS_A_UNIT, MARGIN_BINS, Validation
from tests.learners.by_hand import boosted_views


def drawn(classes, rows=2000, seed=0, spread=1.5):
    """The labels, and by row and margin the margins, of a model that is about right."""
    dice = np.random.default_rng(seed)
    if not classes:
        labels = dice.normal(40, 7, rows)
        return labels, (labels + dice.normal(0, 3, rows))[:, None]
    margins = dice.normal(-1, spread, (rows, classes if classes > 2 else 1))
    logits = margins if classes > 2 else np.hstack([np.zeros_like(margins), margins])
    return (logits + dice.gumbel(size=logits.shape)).argmax(axis=1), margins


def loss_of(classes, labels, margins):
    if not classes:
        return float(np.mean((margins[:, 0] - labels) ** 2))
    targets = labels[:, None] == np.arange(classes == 2, classes)
    return float((np.logaddexp(0, margins) - targets * margins).sum(axis=1).mean())


def validated(classes, labels, margins, kept=6, grown=None, **how):
    """Every member's view. The loss is least at the last tree that is kept."""
    count, grown = len(classes), grown or kept
    least = loss_of(count, labels, margins)
    losses = [least * (1 + 0.3 * (1 - trees / kept) ** 4) for trees in range(1, kept + 1)]
    losses += [least * (1 + 0.02 * trees / grown) for trees in range(1, grown - kept + 1)]
    told = Validation(rows=len(labels), loss=losses)
    if count:
        bins = (np.floor(margins[:, 0] * BINS_A_UNIT) + MARGIN_BINS // 2).clip(0, MARGIN_BINS - 1).astype(int)
        counts = np.zeros((count, MARGIN_BINS if count == 2 else count), int)
        np.add.at(counts, (labels, bins if count == 2 else margins.argmax(axis=1)), 1)
        told.counts = counts.tolist()
    else:
        told.mean_absolute_error = float(np.abs(margins[:, 0] - labels).mean())
        told.label_mean, told.label_variance = float(labels.mean()), float(labels.var())

    views, _ = boosted_views(classes=classes, trees=kept, depth=2, **how)
    terms = {"trees": grown, "validation": 0.2} | ({"early_stopping": grown - kept} if grown > kept else {})
    held_out = [len(labels) // 2, len(labels) - len(labels) // 2]
    base = [-0.75 - margin / 16 for margin in range(margins.shape[1])] if count else [38.5]
    return {
        name: replace(
            view,
            options=view.options | terms,
            trees_grown=grown if grown > kept else None,
            layer_rows=[4000 + held_out[0], 5000 + held_out[1]],
            layer_held_out=held_out,
            base=base if view.base else [],
            validation=told if view.base else None,
        )
        for name, view in views.items()
    }
