"""Prints the public surface of the build that runs it, as JSON.

`offers` has a sentence for each thing that a user may rely on, `demands` what a user must give to each command,
config section and function, and `ranges` the bounds on numbers. Offers and ranges may grow, and demands may shrink.
"""

import dataclasses
import inspect
import json
import math
import pkgutil
import tempfile
import typing
from importlib import import_module
from pathlib import Path

import click
import msgspec
import msgspec.inspect as types

import partyd.client
import partyd.wire.pb
from coordinator.cli import main as coordinator_main
from partyd.cli import main as partyd_main
from partyd.config import PartyConfig

offers, demands, ranges = [], {}, {}


def note_range(name, low, high):
    ranges[name] = [-math.inf if low is None else low, math.inf if high is None else high]


def note_command(name, command):
    offers.append(f"{name} exists")
    demands[name] = []
    arguments = [param for param in command.params if isinstance(param, click.Argument)]
    for param in command.params:
        spellings = [f"argument {arguments.index(param) + 1}"] if param in arguments else param.opts
        for spelling in [*spellings, *param.secondary_opts]:
            note_parameter(f"{name} {spelling}", param.to_info_dict())
        if param.required:
            demands[name].append(spellings[0])
    if isinstance(command, click.Group):
        context = click.Context(command)
        for verb in command.list_commands(context):
            note_command(f"{name} {verb}", command.get_command(context, verb))


def note_parameter(name, facts):
    offers.append(f"{name} exists")
    if not facts["required"]:
        offers.append(f"{name} defaults to {facts['default']!r}")
    offers.append(f"{name} is a switch" if facts.get("is_flag") else f"{name} takes {facts['nargs']} value(s)")
    if facts["nargs"] == -1:  # any number, so also the one that a release may have taken
        offers.append(f"{name} takes 1 value(s)")
    if facts["multiple"]:
        offers.append(f"{name} may be repeated")
    variables = [facts["envvar"]] if isinstance(facts["envvar"], str) else facts["envvar"] or []
    offers.extend(f"{name} reads ${variable}" for variable in variables)
    offers.extend(f"{name} accepts {choice}" for choice in facts["type"].get("choices", ()))
    note_range(name, facts["type"].get("min"), facts["type"].get("max"))


def note_config(name, kind):
    if isinstance(kind, types.StructType):
        demands[name] = [field.encode_name for field in kind.fields if field.required]
        for field in kind.fields:
            key = f"{name}.{field.encode_name}"
            offers.append(f"{key} exists")
            if not field.required:
                default = field.default if field.default_factory is msgspec.NODEFAULT else field.default_factory()
                if not isinstance(default, msgspec.Struct):  # a section's defaults are those of its keys
                    offers.append(f"{key} defaults to {msgspec.to_builtins(default, enc_hook=str)!r}")
            note_config(key, field.type)
    elif isinstance(kind, types.UnionType):
        for member in kind.types:
            note_config(name, member)
    elif isinstance(kind, types.CollectionType):
        note_config(f"{name}[]", kind.item_type)
    elif isinstance(kind, types.DictType):
        note_config(f"{name}.*", kind.value_type)
    elif isinstance(kind, types.LiteralType):
        offers.extend(f"{name} accepts {value!r}" for value in kind.values)
    else:
        offers.append(f"{name} accepts {type(kind).__name__}")
        if isinstance(kind, types.IntType | types.FloatType):
            note_range(name, kind.gt if kind.ge is None else kind.ge, kind.lt if kind.le is None else kind.le)


def coordinator_config():
    """The struct that `coordinator serve` makes of its --config."""
    serve = coordinator_main.get_command(click.Context(coordinator_main), "serve")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "coordinator.yaml")
        path.write_text("{version: 1, grid: g, state: s, tls: {ca: a, certificate: c, key: k}}")
        return type(serve.make_context("serve", ["--config", str(path)]).params["config"])


def note_message(message):
    offers.append(f"message {message.full_name} exists")
    for field in message.fields:
        kind = field.message_type or field.enum_type
        shape = "repeated" if field.is_repeated else "optional" if field.has_presence else "plain"
        offers.append(
            f"field {field.full_name} = {field.number}, {shape}, type {kind.full_name if kind else field.type}"
        )
        if field.containing_oneof:
            offers.append(f"field {field.full_name} is in the oneof {field.containing_oneof.name}")
        if field.enum_type:
            offers.extend(f"enum {kind.full_name}.{value.name} = {value.number}" for value in kind.values)
    for inner in message.nested_types:
        note_message(inner)


def note_wire(file):
    for message in file.message_types_by_name.values():
        note_message(message)
    for service in file.services_by_name.values():
        for rpc in service.methods:
            takes = "stream " * rpc.client_streaming + rpc.input_type.full_name
            gives = "stream " * rpc.server_streaming + rpc.output_type.full_name
            offers.append(f"rpc {rpc.full_name}({takes}) returns ({gives})")


def note_class(name, kind):
    offers.append(f"{name} exists")
    if dataclasses.is_dataclass(kind):
        offers.extend(f"{name}.{field.name} exists" for field in dataclasses.fields(kind))
    if issubclass(kind, Exception):
        bases = [base for base in partyd.client.__all__ if getattr(partyd.client, base) in kind.__mro__]
        offers.extend(f"{name} is a {base}" for base in bases)
        return
    for method, function in inspect.getmembers(kind, inspect.isfunction):
        if method in ("__init__", "__enter__", "__exit__") or not method.startswith("_"):
            note_function(f"{name}.{method}", function)


def note_function(name, function):
    demands[name] = []
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        how = "by name" if parameter.kind is parameter.KEYWORD_ONLY else f"in place {place}"
        offers.append(f"{name} takes {parameter.name} {how}")
        if parameter.default is parameter.empty:
            demands[name].append(parameter.name)
        else:
            offers.append(f"{name}: {parameter.name} defaults to {parameter.default!r}")


note_command("partyd", partyd_main)
note_command("coordinator", coordinator_main)
note_config("party.yaml", types.type_info(PartyConfig))
note_config("coordinator.yaml", types.type_info(coordinator_config()))
note_config("grid.yaml", types.type_info(typing.get_type_hints(PartyConfig.load_grid)["return"]))
for module in pkgutil.iter_modules(partyd.wire.pb.__path__):
    if module.name.endswith("_pb2"):
        note_wire(import_module(f"partyd.wire.pb.{module.name}").DESCRIPTOR)
for public in partyd.client.__all__:
    note = note_class if inspect.isclass(getattr(partyd.client, public)) else note_function
    note(f"partyd.client.{public}", getattr(partyd.client, public))
print(json.dumps({"offers": offers, "demands": demands, "ranges": ranges}))
