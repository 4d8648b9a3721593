"""Changing the `revoked` list of a grid file that a person wrote, and leaving the rest of its text alone."""

import json
from pathlib import Path

import yaml

from partyd.admin.folder import read_file
from partyd.base.errors import ConfigError
from partyd.base.files import write_atomically
from partyd.base.yaml_values import parse_yaml
from partyd.grid.grid_file import load_grid


def add_revoked(path: Path, serials: list[str]) -> None:
    wanted = list(dict.fromkeys([*load_grid(path).revoked, *serials]))
    # Quoted, since YAML would read a serial without letters as a number.
    entry = "revoked:" + "".join(f"\n  - {json.dumps(serial, ensure_ascii=False)}" for serial in wanted)
    try:
        text = read_file(path).decode()
        edited = _with_entry(text, entry)
        is_sound = parse_yaml(edited) == {**parse_yaml(text), "revoked": wanted}
    except (UnicodeDecodeError, yaml.YAMLError):
        is_sound = False
    if not is_sound:
        raise ConfigError(f"Cannot add to `revoked` in {path}. Save it as UTF-8, with each top key on its own line.")
    write_atomically(path.resolve(), edited.encode())


def _with_entry(text: str, entry: str) -> str:
    root = yaml.compose(text, yaml.SafeLoader)
    for key, value in root.value if root else ():
        if key.value == "revoked":
            # A block list's own end lies past any comments that follow it.
            last = value.value[-1] if isinstance(value, yaml.SequenceNode) and not value.flow_style else value
            return text[: key.start_mark.index] + entry + text[last.end_mark.index :]
    return f"{text.rstrip()}\n{entry}\n"
