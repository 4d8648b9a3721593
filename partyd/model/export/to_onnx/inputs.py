"""The graph's inputs, one for each attribute, and their coding as the grid does it."""

import numpy as np
from msgspec.structs import replace
from onnx import TensorProto

from partyd.model.export.markers import Markers
from partyd.model.export.to_onnx.graph import Graph
from partyd.table import Domain, ReadSettings
from partyd.table.domain import UNSEEN
from partyd.table.meaning.synonyms import synonyms
from partyd.table.meaning.values import read_loose
from partyd.table.missing import missing_values

DESCRIPTION = """\
Each attribute is one input, with one element for each record.
A number is a double, and a date is a double in seconds since 1970-01-01 00:00 UTC. NaN is a gap.
Widen a 32-bit float through its shortest decimal text, as the grid does: in numpy, \
x.astype(str).astype(float). A plain cast turns 0.1 into 0.10000000149, which lies above an edge of 0.1.
A text is a string, and the empty string is a gap. Texts are compared byte for byte: spell each exactly as the \
metadata `attributes` lists it under `texts`. The grid trims white space, composes accents (NFC), evens out quotes \
and hyphens, respells numbers and dates, and with `fold_case` ignores case. This model does none of that, and takes \
any other spelling as a text that training never saw.
Where training saw stray texts such as "?" among an attribute's numbers or dates, an optional string input named \
"ATTRIBUTE (text)" says which text each NaN stands for. Without it, every NaN is a gap.
The `missing` and `respell` of an attribute in the metadata are applied, to numbers and dates by value and to texts as \
they are spelt there. So are words for yes and no, in lower case, capitalised or in capitals. Where an attribute has \
`layers` instead, the layers read it differently: apply the entry of the record's own layer first."""

_ABOUT = {
    "nominal": "A text, spelt as in the metadata `attributes`. The empty string is a gap.",
    "number": "A number. NaN is a gap.",
    "date": "A date, in seconds since 1970-01-01 00:00 UTC. NaN is a gap.",
}


def coded_inputs(graph: Graph, domains: list[Domain], markers: list[list[Markers]]) -> str:
    """By attribute and record: the position of the record's value in the domain, or UNSEEN."""
    for domain in domains:
        graph.input(domain.name, TensorProto.DOUBLE if domain.bins else TensorProto.STRING, _ABOUT[domain.kind])
    first_axis, codes = graph.constant([0]), []
    for domain, by_layer in zip(domains, markers, strict=True):
        is_common = bool(by_layer) and all(one == by_layer[0] for one in by_layer)
        settings = (by_layer[0] if is_common else Markers()).settings(domain)
        codes.append(
            _binned(graph, domain, settings) if domain.bins else _text_codes(graph, domain, domain.name, settings)
        )
    return graph.op("Concat", *(graph.op("Unsqueeze", code, first_axis) for code in codes), axis=0)


def _read(domain: Domain, texts: list[str], settings: ReadSettings) -> dict[str, int]:
    """As the grid reads them. A graph cannot refuse a record, so what is unreadable is UNSEEN."""
    return dict(zip(texts, np.maximum(read_loose(domain, texts, [settings]).by_row(), UNSEEN).tolist(), strict=True))


def _marked(domain: Domain, settings: ReadSettings) -> list[str]:
    return [*settings.missing, *settings.respell[domain.name]]


def _text_codes(graph: Graph, domain: Domain, texts: str, settings: ReadSettings) -> str:
    words = [spelled for word in synonyms(domain) for spelled in (word, word.title(), word.upper())]
    known = {"": UNSEEN, **_read(domain, words, settings)}
    known |= {text: code for code, text in enumerate(domain.texts, domain.bins)}
    known |= _read(domain, _marked(domain, settings), settings)
    table = {"keys_strings": list(known), "values_int64s": list(known.values()), "default_int64": UNSEEN}
    return graph.op("LabelEncoder", texts, domain="ai.onnx.ml", **table)


def _binned(graph: Graph, domain: Domain, settings: ReadSettings) -> str:
    """A number's bin is the count of the edges below it, compared as doubles."""
    last_axis = graph.constant([1])
    edges = graph.constant(domain.edges or [np.inf], np.float64)
    above = graph.op("Greater", graph.op("Unsqueeze", domain.name, last_axis), edges)
    bins = graph.op("ReduceSum", graph.op("Cast", above, to=TensorProto.INT64), last_axis, keepdims=0)
    for text, code in _read(domain, _marked(domain, settings), settings).items():
        for value in missing_values(domain.kind, replace(settings, missing=[text])).tolist():
            is_marked = graph.op("Equal", domain.name, graph.constant(value, np.float64))
            bins = graph.op("Where", is_marked, graph.constant(code), bins)
    if any(domain.texts):
        about = f"Optional: the text that each NaN of {domain.name} stands for. The empty string is a gap."
        strays = graph.input(graph.name(f"{domain.name} (text)"), TensorProto.STRING, about, rows=None)
        graph.constant([""], object, name=strays)  # an input's default
        no_number = _text_codes(graph, domain, strays, settings)
    else:
        no_number = graph.constant(domain.bins if domain.texts else UNSEEN)
    return graph.op("Where", graph.op("IsNaN", domain.name), no_number, bins)
