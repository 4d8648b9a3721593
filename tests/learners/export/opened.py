"""An assembled model's answers: from its JSON by the documented rules, and from its ONNX by onnxruntime."""

import math
import os
from datetime import UTC, datetime

import numpy as np
import pytest

from partyd.learners.assemble import assemble_parts, export_part


def write_parts(views, folder):
    folder.mkdir(exist_ok=True)
    for name, view in views.items():
        (folder / f"{name}.part").write_bytes(export_part(view).encode())
    return [folder / f"{name}.part" for name in views]


def assembled(views, folder):
    return assemble_parts(write_parts(views, folder))


def reading(cell):
    """A number, a date in seconds, or NaN."""
    try:
        return float(cell)
    except ValueError:
        try:
            return datetime.fromisoformat(cell).replace(tzinfo=UTC).timestamp()
        except ValueError:
            return math.nan


def tree_label(model, record):
    node = model["nodes"][0]
    while node["children"]:
        cell, branches = record[node["attribute"]], node["values"]
        if "edges" in node and not math.isnan(reading(cell)):
            cell, branches = sum(reading(edge) < reading(cell) for edge in node["edges"]), node["bins"]
        if cell not in branches:
            break
        node = model["nodes"][node["children"][branches.index(cell)]]
    return node["label"]


def boosted_scores(model, record):
    """Each class's probability, or the number alone."""
    margins = np.array(model["base"])
    for tree in model["trees"]:
        leaf = 0
        for test in (model["tests"][at] for at in tree["tests"]):
            cell = record[test["attribute"]]
            leaf = 2 * leaf + (
                cell == test["equals"] if "equals" in test else reading(cell) <= reading(test["at_most"])
            )
        margins += tree["leaves"][leaf]
    if model["task"] == "regress":
        return margins
    p = 1 / (1 + np.exp(-margins))
    return np.array([1 - p[0], p[0]]) if len(p) == 1 else p / p.sum()


def run_onnx(content, records, *, strays=True):
    """The outputs by name. A record has a text for each attribute."""
    os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")  # read when it loads
    runtime = pytest.importorskip("onnxruntime")
    options = runtime.SessionOptions()
    options.intra_op_num_threads, options.log_severity_level = 1, 3
    session = runtime.InferenceSession(content, options, providers=["CPUExecutionProvider"])
    feed = {}
    for one in session.get_inputs():
        cells = [record[one.name] for record in records]
        is_text = one.type == "tensor(string)"
        feed[one.name] = np.array(cells, object) if is_text else np.array(list(map(reading, cells)), float)
    for one in session.get_overridable_initializers() if strays else ():
        feed[one.name] = np.array([record[one.name.removesuffix(" (text)")] for record in records], object)
    return dict(zip([one.name for one in session.get_outputs()], session.run(None, feed), strict=True))
