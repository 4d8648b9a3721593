"""Building an ONNX graph one operator at a time."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike
from onnx import GraphProto, helper, numpy_helper

from partyd.model.export.content import free_name

ROWS = "rows"


class Graph:
    """A value is known by its name. `reserved` has the inputs' names, which no other value may take."""

    def __init__(self, name: str, reserved: set[str]) -> None:
        self.proto = GraphProto(name=name)
        self._taken = set(reserved)

    def name(self, wanted: str) -> str:
        return free_name(wanted, self._taken)

    def input(self, name: str, kind: int, about: str, rows: str | None = ROWS) -> str:
        self.proto.input.append(helper.make_tensor_value_info(name, kind, [rows], about))
        return name

    def constant(self, values: ArrayLike, dtype: DTypeLike = np.int64, name: str = "") -> str:
        name = name or self.name(f"constant_{len(self.proto.initializer)}")
        self.proto.initializer.append(numpy_helper.from_array(np.array(values, dtype), name))
        return name

    def op(self, operator: str, *inputs: str, **attributes: Any) -> str:
        result = self.name(f"{operator}_{len(self.proto.node)}")
        self.proto.node.append(helper.make_node(operator, inputs, [result], **attributes))
        return result

    def look_up(self, table: ArrayLike, positions: str, dtype: DTypeLike = np.int64) -> str:
        return self.op("Gather", self.constant(table, dtype), positions)

    def output(self, wanted: str, value: str, kind: int, about: str, width: int | None = None) -> None:
        name = self.name(wanted)
        shape: list[str | int] = [ROWS] if width is None else [ROWS, width]
        self.proto.node.append(helper.make_node("Identity", [value], [name]))
        self.proto.output.append(helper.make_tensor_value_info(name, kind, shape, about))
