"""Setting one entry under `tables` in a config file that a person wrote, and leaving the rest of its text alone."""

import json
import os
import shutil
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from partyd.base import files
from partyd.base.errors import ConfigError
from partyd.base.yaml_values import parse_yaml
from partyd.config import PartyConfig, config_of


def set_table(path: Path, name: str, keys: dict[str, Any], vet: Callable[[PartyConfig], None]) -> None:
    """The file is replaced whole, with its mode and owner, and only if `vet` passes what it would then say."""
    text = _edited(path, name, keys)
    vet(config_of(parse_yaml(text), path))
    try:
        with tempfile.TemporaryDirectory(dir=path.resolve().parent, prefix=".draft-") as folder:
            (draft := Path(folder, path.name)).write_bytes(text.encode())
            shutil.copymode(path, draft)
            with suppress(PermissionError):
                os.chown(draft, path.stat().st_uid, path.stat().st_gid)
            with draft.open("rb") as file:
                os.fsync(file.fileno())
            draft.replace(path.resolve())
    except OSError as error:
        raise files.write_failure(path, error) from None


def _edited(path: Path, name: str, keys: dict[str, Any]) -> str:
    with suppress(UnicodeDecodeError, yaml.YAMLError):
        text = files.read(path).decode()
        before, edited = parse_yaml(text), _with_table(text, name, keys)
        if parse_yaml(edited) == {**before, "tables": {**(before.get("tables") or {}), name: keys}}:
            return edited
    raise ConfigError(f"Cannot add to `tables` in {path}. Save it as UTF-8, with `tables` written out in plain YAML.")


def _with_table(text: str, name: str, keys: dict[str, Any]) -> str:
    root: Any = yaml.compose(text, yaml.SafeLoader)
    newline = "\r\n" if "\r\n" in text else "\n"

    def entry(parent: Any, key: str, value: object, indent: int) -> str:
        if parent.flow_style:
            return json.dumps({key: value}, ensure_ascii=False)[1:-1]
        return (newline + " " * indent).join(_lines(key, value))

    def put(parent: Any, key: str, value: object, line_start: int) -> str:
        indent = parent.value[0][0].start_mark.column if parent.value else 0
        written = entry(parent, key, value, indent)
        if pair := _pair(parent, key):
            end = len(text[: _last_leaf(pair[1]).end_mark.index].rstrip())
            return text[: pair[0].start_mark.index] + written + text[end:]
        if parent.flow_style:
            at = parent.start_mark.index + 1
            return text[:at] + written + ", " * bool(parent.value) + text[at:]
        head = text[:line_start] if text[:line_start].endswith("\n") else text[:line_start] + newline
        return head + " " * indent + written + newline + text[line_start:]

    if (tables := _pair(root, "tables")) and isinstance(tables[1], yaml.MappingNode):
        # Straight under the heading, since a comment before the first entry is about that entry.
        edited = put(tables[1], name, keys, text.find("\n", tables[0].end_mark.index) + 1)
        # A daemon takes a last section that has lost keys for a broken-off write, unless the file's end is marked.
        is_open = tables is root.value[-1] and not root.flow_style and not text[root.end_mark.index :].startswith("...")
        return f"{edited.rstrip()}{newline}...{newline}" if is_open and _pair(tables[1], name) else edited
    # So a new one goes before the last section, and before the comments on that.
    above = text[: root.value[-1][0].start_mark.index].rstrip(" ").splitlines(keepends=True)
    while above and above[-1].startswith("#"):
        above.pop()
    return put(root, "tables", {name: keys}, len("".join(above)))


def _lines(key: str, value: object) -> list[str]:
    """Keys and values are written as JSON, which no version of YAML takes for anything else."""
    shown = key if key.isidentifier() and parse_yaml(key) == key else json.dumps(key, ensure_ascii=False)
    if isinstance(value, dict) and value:
        return [f"{shown}:", *(f"  {line}" for inner in value.items() for line in _lines(*inner))]
    return [f"{shown}: {json.dumps(value, ensure_ascii=False)}"]


def _pair(mapping: Any, key: str) -> Any:
    return next((pair for pair in mapping.value if pair[0].value == key), None)


def _last_leaf(node: Any) -> Any:
    """A block's own end lies past any comments that follow it."""
    while isinstance(node, yaml.CollectionNode) and not node.flow_style:
        node = node.value[-1][1] if isinstance(node, yaml.MappingNode) else node.value[-1]
    return node
