"""Boosted trees as tables, in which all trees take one step a level. The operators do not grow with the trees."""

import numpy as np
from onnx import TensorProto

from partyd.learners.boosting.export.content import OpenBoosted
from partyd.model.export.to_onnx.graph import Graph
from partyd.model.label_noise import Correction


def add_boosted(graph: Graph, model: OpenBoosted, codes: str) -> None:
    margins = _margins(graph, model, codes)
    if model.task == "regress":
        value = graph.op("Squeeze", margins, graph.constant([1]))
        graph.output("value", value, TensorProto.DOUBLE, "The predicted number.")
        return
    if len(model.classes) == 2:
        margins = graph.op("Concat", graph.op("Neg", margins), margins, axis=1)
    label = graph.look_up(model.classes, graph.op("ArgMax", margins, axis=1, keepdims=0), np.object_)
    graph.output("label", label, TensorProto.STRING, "The most probable class.")
    chances = graph.op("Softmax", _log_sigmoid(graph, margins), axis=1)
    if model.label_epsilon:
        chances = _corrected(graph, chances, Correction.of(model.label_epsilon, len(model.classes)))
    about = "Each class's probability, in the order of the metadata `classes`."
    graph.output("probabilities", chances, TensorProto.DOUBLE, about, width=len(model.classes))


def _margins(graph: Graph, model: OpenBoosted, codes: str) -> str:
    """By record and margin."""
    used, chosen = np.unique(model.chosen, return_inverse=True)
    tests = [model.tests[position] for position in used]
    # A test passes a range of codes: the bins up to an edge, or one text.
    lowest = [[0 if test.value < model.domains[test.attribute].bins else test.value] for test in tests]
    read = graph.op("Gather", codes, graph.constant([test.attribute for test in tests]))
    from_lowest = graph.op("GreaterOrEqual", read, graph.constant(lowest))
    to_highest = graph.op("LessOrEqual", read, graph.constant([[test.value] for test in tests]))
    passes = graph.op("Cast", graph.op("And", from_lowest, to_highest), to=TensorProto.INT32)

    # The tree's number and then the outcomes spell, in binary, a position among all the trees' leaves.
    leaf, two = graph.constant(np.arange(len(model.chosen))[:, None], np.int32), graph.constant(2, np.int32)
    for level in chosen.reshape(model.chosen.shape).T:
        leaf = graph.op("Add", graph.op("Mul", leaf, two), graph.op("Gather", passes, graph.constant(level)))
    added = graph.look_up(model.leaves.reshape(-1, len(model.base)), leaf, np.float64)
    total = graph.op("ReduceSum", added, graph.constant([0]), keepdims=0)
    return graph.op("Add", total, graph.constant(model.base, np.float64))


def _corrected(graph: Graph, chances: str, correction: Correction) -> str:
    """As `label_noise.corrected` does it."""
    above = graph.op("Sub", chances, graph.constant(correction.floor, np.float64))
    squares = graph.op("Add", graph.op("Mul", above, above), graph.constant(correction.corner**2, np.float64))
    above = graph.op("Add", above, graph.op("Sqrt", squares))
    return graph.op("Div", above, graph.op("ReduceSum", above, graph.constant([1])))


def _log_sigmoid(graph: Graph, margins: str) -> str:
    """min(m, 0) − ln(1 + exp(−|m|)), which no margin overflows."""
    small = graph.op("Exp", graph.op("Neg", graph.op("Abs", margins)))
    log = graph.op("Log", graph.op("Add", small, graph.constant(1, np.float64)))
    return graph.op("Sub", graph.op("Min", margins, graph.constant(0, np.float64)), log)
