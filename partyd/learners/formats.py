"""Any learner's model in the formats of `partyd show`, and its open model as ONNX."""

import json
from typing import TYPE_CHECKING, Any

from partyd.learners.registry import KINDS
from partyd.model.model import Model

if TYPE_CHECKING:
    from partyd.model.export.content import OpenModel


def render(model: Model, style: str, **options: Any) -> str:
    """The style `text` takes the option `max_lines`."""
    if style == "json":
        return json.dumps(model.to_json())
    return KINDS[model.learner].renderers()[style](model, **options)


def to_onnx(model: "OpenModel") -> bytes:
    from partyd.model.export.to_onnx.model import onnx_file  # slow to load

    return onnx_file(model, KINDS[model.learner].onnx_builder())
