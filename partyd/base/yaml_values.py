"""YAML as a person means it. YAML 1.1 would read `020` as 16 and `9:30` as 570, and take the last of two equal keys."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

import yaml

MAX_DEPTH = 32
MAX_VALUES = 1 << 20  # with every alias spelt out

_TAG = "tag:yaml.org,2002:"
_KNOWN_TAGS = {
    yaml.ScalarNode: {"str", "int", "float", "bool", "null", "timestamp", "value", "merge"},
    yaml.SequenceNode: {"seq"},
    yaml.MappingNode: {"map", "set"},
}


def parse_yaml(content: bytes | str) -> Any:
    """The values of one document. Any fault is a `yaml.YAMLError`, or a `RecursionError`."""
    loader = _Loader(content)
    try:
        root = loader.get_single_node()
    except (ValueError, OverflowError):
        raise yaml.MarkedYAMLError(problem="an escape is out of range", problem_mark=loader.get_mark()) from None
    if root is None:
        return None
    for key, node in islice(_checked_nodes(root, "", 0), MAX_VALUES, None):
        raise _fault(key, node, "its aliases repeat too much")
    return loader.construct_document(root)


def _checked_nodes(node: yaml.Node, key: str, depth: int) -> Iterator[tuple[str, yaml.Node]]:
    """Each node with its key. Faults are found here, where the key is known."""
    if depth > MAX_DEPTH:
        raise _fault(key, node, "it is nested too deeply, or holds itself")
    if node.tag.removeprefix(_TAG) not in _KNOWN_TAGS[type(node)]:
        tag = node.tag.replace(_TAG, "!!")
        raise _fault(key, node, f"the tag {tag} has no meaning here; take it out, or put the text in quotes")
    yield key, node
    if isinstance(node, yaml.ScalarNode):
        # The other surrogates stand for the bytes of a file name that is not UTF-8.
        if re.search("[\ud800-\udc7f\udd00-\udfff]", node.value):
            raise _fault(key, node, "an escape stands for half a character; write the character itself")
    elif isinstance(node, yaml.SequenceNode):
        for index, item in enumerate(node.value):
            yield from _checked_nodes(item, f"{key}[{index}]", depth + 1)
    else:
        seen = set()
        for name, value in node.value:
            if not isinstance(name, yaml.ScalarNode):
                raise _fault(key, name, "a list or a mapping stands in place of a key")
            inner = f"{key}.{name.value}" if key else name.value
            if name.value in seen:
                raise _fault(key, name, f"`{name.value}` is given twice")
            seen.add(name.value)
            merged = value.value if isinstance(value, yaml.SequenceNode) else [value]
            if name.tag == f"{_TAG}merge" and not all(isinstance(one, yaml.MappingNode) for one in merged):
                raise _fault(inner, name, "only mappings can be merged")
            yield from _checked_nodes(value, inner, depth + 1)


def _fault(key: str, node: yaml.Node, problem: str) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=f"key `{key}`: {problem}" if key else problem, problem_mark=node.start_mark)


class _Loader(yaml.SafeLoader):
    """Leaves as text whatever is no plain number, so that the check of its type names the key."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        """A key is always text, such as a column named `no` or `2024`."""
        self.flatten_mapping(node)
        return {name.value: self.construct_object(value, deep) for name, value in node.value}

    def construct_as_meant(self, node: yaml.ScalarNode) -> object:
        text, kind = node.value, node.tag.removeprefix(_TAG)
        if kind not in ("int", "float", "bool") or ":" in text:
            return text
        try:
            if kind == "int" and re.fullmatch(r"[-+]?[0-9_]+", text):
                return int(text.replace("_", ""))
            return yaml.SafeLoader.yaml_constructors[node.tag](self, node)
        except (ValueError, LookupError):
            return text


for _kind in ("int", "float", "bool", "timestamp", "value", "merge"):
    _Loader.add_constructor(_TAG + _kind, _Loader.construct_as_meant)
