"""The ONNX file: a learner's graph, and what a reader needs to feed it."""

import json
from collections.abc import Callable
from typing import Any

from onnx import helper

from partyd.base.errors import GridError
from partyd.model.export.content import OpenModel
from partyd.model.export.to_onnx.graph import Graph
from partyd.model.export.to_onnx.inputs import DESCRIPTION, coded_inputs

Builder = Callable[[Graph, Any, str], None]  # adds a learner's open model to the graph, after the coded inputs

# Fixed, since the `onnx` package's own defaults run ahead of the runtimes.
_IR_VERSION = 8
_OPSETS = {"": 17, "ai.onnx.ml": 2}


def onnx_file(model: OpenModel, build: Builder) -> bytes:
    if not model.domains:
        raise GridError(f"{model.model} has no attribute, so an ONNX model would have no input. Use --format json.")
    graph = Graph(model.model, reserved={domain.name for domain in model.domains})
    build(graph, model, coded_inputs(graph, model.domains, model.markers_by_attribute()))
    proto = helper.make_model(
        graph.proto,
        ir_version=_IR_VERSION,
        opset_imports=[helper.make_opsetid(*opset) for opset in _OPSETS.items()],
        producer_name="gridid3",
        doc_string=DESCRIPTION,
    )
    metadata = {"model": model.model, "id": model.id, "learner": model.learner}
    metadata["attributes"] = json.dumps(model.attributes_json())
    if classes := getattr(model, "classes", None):
        metadata["classes"] = json.dumps(classes)
    helper.set_model_props(proto, metadata)
    content: bytes = proto.SerializeToString()
    return content
