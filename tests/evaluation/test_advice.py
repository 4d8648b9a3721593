"""A poor tree is said to be one, with the term to try."""

from collections import Counter

import pytest

from partyd.evaluation.labels import LabelEvaluation

GOOD = {("a", "a"): 60, ("b", "b"): 30, ("b", "a"): 10}
NOISY = {("a", "a"): 40, ("a", "b"): 20, ("b", "b"): 15, ("b", "a"): 25}


@pytest.mark.parametrize(
    ("confusion", "splits", "is_pruned", "expected"),
    [
        (GOOD, 200, False, []),
        ({("a", "a"): 9}, 0, False, []),
        (GOOD, 1500, False, ["1,500 decision nodes, more than anyone can read. Try --prune."]),
        (GOOD, 201, True, ["Try --max-depth 4."]),
        (NOISY, 50, False, ["no better than always answering 'a'. Try --prune, or --learner boost."]),
        (NOISY, 5, True, ["no better than always answering 'a'. Try --learner boost."]),
        (GOOD | {("c", "a"): 1}, 5, True, ["as 'c'. To rank records by a rare class, use --learner boost."]),
        ({(f"{n}.5", "0.5"): 1 for n in range(20)}, 5, False, ["use --learner boost --task regress."]),
    ],
)
def test_advice(confusion, splits, is_pruned, expected):
    layer = LabelEvaluation(Counter(confusion), "a", splits, is_pruned)
    for warnings in (layer.warnings(), (layer + layer).warnings()):
        assert len(warnings) == len(expected) and all(map(str.endswith, warnings, expected)), warnings
