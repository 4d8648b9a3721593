"""An ID3 tree as tables, in which all records take one step a level. The operators do not grow with the nodes."""

import numpy as np
from onnx import TensorProto

from partyd.learners.id3.export.content import OpenTree
from partyd.model.export.to_onnx.graph import Graph
from partyd.table.domain import UNSEEN


def add_tree(graph: Graph, tree: OpenTree, codes: str) -> None:
    """A record's state is a split, or the class at which it has stopped. The classes come first."""
    classes = sorted({str(node.label) for node in tree.nodes})
    stopped = {label: state for state, label in enumerate(classes)}
    splits = [(number, node, node.attribute) for number, node in enumerate(tree.nodes) if node.attribute is not None]
    states = [stopped[str(node.label)] for node in tree.nodes]
    for state, (number, _, _) in enumerate(splits, len(classes)):
        states[number] = state

    # A state's next one is `onward[start + code]`. A class reads an added row of zeros, and so leads to itself.
    onward, starts, reads = list(stopped.values()), list(stopped.values()), [len(tree.domains)] * len(classes)
    depths = [0] * len(tree.nodes)
    for number, node, attribute in splits:
        starts.append(len(onward) - UNSEEN)
        reads.append(attribute)
        onward += [stopped[str(node.label)]] * (1 + tree.domains[attribute].size)
        for child, value in zip(node.children, node.branches, strict=True):
            onward[starts[-1] + value] = states[child]
            depths[child] = depths[number] + 1

    zeros = graph.op("Mul", graph.op("Gather", codes, graph.constant([0])), graph.constant(0))
    codes = graph.op("Concat", codes, zeros, axis=0)
    onward_of, start_of, read_of = (graph.constant(table) for table in (onward, starts, reads))
    at = graph.op("Add", zeros, graph.constant(states[0]))
    for _ in range(max(depths)):
        code = graph.op("GatherElements", codes, graph.op("Gather", read_of, at), axis=0)
        at = graph.op("Gather", onward_of, graph.op("Add", graph.op("Gather", start_of, at), code))
    label = graph.look_up(classes, graph.op("Squeeze", at, graph.constant([0])), np.object_)
    graph.output("label", label, TensorProto.STRING, "The record's class.")
