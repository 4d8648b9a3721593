"""The graph's inputs, one for each attribute, and their coding as `Domain.encode` does it."""

import numpy as np
from onnx import TensorProto

from partyd.model.export.to_onnx.graph import Graph
from partyd.table import Domain
from partyd.table.domain import UNSEEN

DESCRIPTION = """\
Each attribute is one input, with one element for each record.
A number is a double, and a date is a double in seconds since 1970-01-01 00:00 UTC. NaN is a gap.
A text is a string, and the empty string is a gap. Texts are compared byte for byte: spell each exactly as the \
metadata `attributes` lists it under `texts`. The grid trims white space, composes accents (NFC), evens out quotes \
and hyphens, respells numbers and dates, and with `fold_case` ignores case. This model does none of that, and takes \
any other spelling as a text that training never saw.
Where training saw stray texts such as "?" among an attribute's numbers or dates, an optional string input named \
"ATTRIBUTE (text)" says which text each NaN stands for. Without it, every NaN is a gap."""

_ABOUT = {
    "nominal": "A text, spelt as in the metadata `attributes`. The empty string is a gap.",
    "number": "A number. NaN is a gap.",
    "date": "A date, in seconds since 1970-01-01 00:00 UTC. NaN is a gap.",
}


def coded_inputs(graph: Graph, domains: list[Domain]) -> str:
    """By attribute and record: the position of the record's value in the domain, or UNSEEN."""
    for domain in domains:
        graph.input(domain.name, TensorProto.DOUBLE if domain.bins else TensorProto.STRING, _ABOUT[domain.kind])
    first_axis = graph.constant([0])
    codes = [_binned(graph, one) if one.bins else _text_codes(graph, one, one.name) for one in domains]
    return graph.op("Concat", *(graph.op("Unsqueeze", code, first_axis) for code in codes), axis=0)


def _text_codes(graph: Graph, domain: Domain, texts: str) -> str:
    known = {text: code for code, text in enumerate(domain.texts, domain.bins)} or {"": UNSEEN}
    table = {"keys_strings": list(known), "values_int64s": list(known.values()), "default_int64": UNSEEN}
    return graph.op("LabelEncoder", texts, domain="ai.onnx.ml", **table)


def _binned(graph: Graph, domain: Domain) -> str:
    """A number's bin is the count of the edges below it, compared as doubles."""
    last_axis = graph.constant([1])
    edges = graph.constant(domain.edges or [np.inf], np.float64)
    above = graph.op("Greater", graph.op("Unsqueeze", domain.name, last_axis), edges)
    bins = graph.op("ReduceSum", graph.op("Cast", above, to=TensorProto.INT64), last_axis, keepdims=0)
    if any(domain.texts):
        about = f"Optional: the text that each NaN of {domain.name} stands for. The empty string is a gap."
        strays = graph.input(graph.name(f"{domain.name} (text)"), TensorProto.STRING, about, rows=None)
        graph.constant([""], object, name=strays)  # an input's default
        no_number = _text_codes(graph, domain, strays)
    else:
        no_number = graph.constant(domain.bins if domain.texts else UNSEEN)
    return graph.op("Where", graph.op("IsNaN", domain.name), no_number, bins)
