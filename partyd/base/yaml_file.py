"""Reading a YAML file into a validated struct, with errors that name the file, the key and the nearest valid key."""

import difflib
import re
from pathlib import Path
from typing import Any, TypeVar

import msgspec
import msgspec.inspect
import yaml

from partyd.base.errors import ConfigError
from partyd.base.yaml_values import parse_yaml

T = TypeVar("T")

MAX_BYTES = 1 << 20


class Section(msgspec.Struct, forbid_unknown_fields=True, frozen=True, kw_only=True, omit_defaults=True):
    """A mapping in a config file."""


def read_yaml(path: Path, kind: type[T]) -> T:
    """Read and validate the file. Every `Path` in the result is taken relative to the file's folder."""
    return validated(read_values(path), path, kind)


def validated(values: object, path: Path, kind: type[T]) -> T:
    """As `read_yaml`, for values that were read from that file."""

    def resolve(_: type, value: object) -> Path:
        if not isinstance(value, str):
            raise ValueError("Expected a path; put it in quotes")
        if "\0" in value:
            raise ValueError("A path cannot hold a NUL character. Take it out; in double quotes, write \\ as \\\\")
        try:
            return path.absolute().parent / Path(value).expanduser()
        except RuntimeError:
            home = Path(value).parts[0]
            raise ValueError(f"No home folder is known for {home}. Write the whole path, or ./{value}") from None

    try:
        return msgspec.convert(values, kind, dec_hook=resolve)
    except msgspec.ValidationError as error:
        raise ConfigError(f"{path}: {_explain(str(error), kind)}") from None
    except UnicodeEncodeError as error:
        raise ConfigError(f"{path}: {error.object!r} is not valid text. Write the characters themselves.") from None


def read_values(path: Path) -> object:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
        if len(content) > MAX_BYTES:
            raise ConfigError(f"{path} is over 1 MiB, too large for a config file. Check the path.")
        return parse_yaml(content) or {}
    except OSError as error:
        raise ConfigError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise ConfigError(f"{path}{line}: {error.problem}. Mend the YAML.") from None
    except (yaml.YAMLError, RecursionError):
        raise ConfigError(f"{path} is not YAML text. Save it as UTF-8.") from None


def _explain(message: str, kind: type) -> str:
    problem, _, place = message.partition(" - at `")
    key = place.rstrip("`").rpartition("$")[2].lstrip(".")
    expected = _type_at(kind, key)
    if unknown := re.fullmatch(r"Object contains unknown field `(.*)`", problem):
        valid = [field.encode_name for field in getattr(expected, "fields", ())]
        nearest = difflib.get_close_matches(unknown[1], valid, n=1, cutoff=0)
        hint = f" The nearest valid key is `{nearest[0]}`." if nearest else ""
        return f"unknown key `{f'{key}.{unknown[1]}'.lstrip('.')}`.{hint}"
    if missing := re.fullmatch(r"Object missing required field `(.*)`", problem):
        return f"the key `{f'{key}.{missing[1]}'.lstrip('.')}` is missing. Add it."
    if isinstance(expected, msgspec.inspect.LiteralType):
        problem = f"expected one of {', '.join(map(str, expected.values))}"
    elif problem.startswith("Expected `str"):
        problem += "; put text in quotes"
    elif re.match(r"Expected `(int|float).*got `(str|float)", problem):
        problem += "; write it in plain decimal digits, without quotes or leading zeros"
    problem = problem[0].lower() + problem[1:].rstrip(".")
    return f"key `{key}`: {problem}." if key else f"{problem}."


def _type_at(kind: type, key: str) -> Any:
    """The declared type at a path such as `parties[0].name`."""
    here: Any = msgspec.inspect.type_info(kind)
    for part in re.findall(r"\[[^]]*]|[^.[]+", key):
        if part.startswith("["):
            here = getattr(here, "item_type", None) or getattr(here, "value_type", None)
        else:
            here = next((field.type for field in getattr(here, "fields", ()) if field.encode_name == part), None)
        here = getattr(here, "types", [here])[0]  # an optional's own type comes first
    return here
