"""Evaluations of made-up scores."""

import numpy as np

from partyd.evaluation.chances import ChanceEvaluation
from partyd.evaluation.numbers import NumberEvaluation


def two(truth, chances, prior=0.25):
    """`truth` has a letter for each record, and `chances` are those of y, beside n."""
    chances = np.array(chances, float)
    both = np.column_stack([1 - chances, chances])
    return ChanceEvaluation(["n", "y"], np.array([1 - prior, prior]), np.array(list(truth), object), both)


def numbers(truth, predicted, base=0.0):
    return NumberEvaluation(base, np.array(truth, float), np.array(predicted, float))


def drawn(classes, records=600, seed=0, levels=None):
    """Probabilities that come true. With `levels`, they are so coarse that many tie."""
    dice = np.random.default_rng(seed)
    margins = dice.normal(-np.arange(len(classes)) / 2, 1.5, (records, len(classes)))
    chances = np.exp(margins if levels is None else np.round(margins / 6 * levels))
    chances /= chances.sum(axis=1, keepdims=True)
    codes = (dice.random((records, 1)) > chances.cumsum(axis=1)).sum(axis=1)
    return ChanceEvaluation(list(classes), chances.mean(axis=0), np.array(classes, object)[codes], chances)
