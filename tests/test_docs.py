"""The manual names every command, option and config key, quotes real messages, and has no dead link."""

import re
from pathlib import Path

import click
import msgspec.inspect
import pytest

from coordinator.cli import main as coordinator_main
from partyd.cli import main as partyd_main
from partyd.config import PartyConfig
from partyd.grid.grid_file import Grid

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def page(name):
    return next(ROOT.glob(f"docs/**/{name}")).read_text()


def commands(path, command):
    if not isinstance(command, click.Group):
        yield path, command
        return
    context = click.Context(command)
    for name in command.list_commands(context):
        yield from commands(f"{path} {name}", command.get_command(context, name))


def spellings(option):
    return option.opts + option.secondary_opts


def keys(kind):
    kind = getattr(kind, "types", [kind])[0]  # an optional's own type comes first
    if isinstance(kind, msgspec.inspect.ListType):
        yield from keys(kind.item_type)
    for field in kind.fields if isinstance(kind, msgspec.inspect.StructType) else ():
        yield field.encode_name
        yield from keys(field.type)


def test_the_reference_has_exactly_the_commands_and_options():
    real = dict([*commands("partyd", partyd_main), *commands("coordinator", coordinator_main)])
    options = {name for command in real.values() for one in command.params for name in spellings(one) if name[0] == "-"}
    assert set(re.findall(r"^\| `((?:partyd|coordinator)(?: [a-z]+)+)", page("commands.md"), re.M)) == real.keys()
    assert set(re.findall(r"--[a-z][a-z0-9-]+", page("commands.md"))) == options | {"--help", "--version"}


@pytest.mark.parametrize("kind", [PartyConfig, Grid])
def test_the_reference_has_every_config_key(kind):
    named = set(re.findall(r"[`.](\w+)(?=[`.])", page("config.md") + page("data.md")))
    assert set(keys(msgspec.inspect.type_info(kind))) - named == set()


def test_troubleshooting_quotes_real_messages():
    source = "".join(path.read_text() for name in ("partyd", "coordinator") for path in (ROOT / name).rglob("*.py"))
    quoted = re.findall(r"^\| `(.+?)` \|", page("troubleshooting.md"), re.M)
    assert quoted and [text for text in quoted if text not in source] == []


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(path):
    for file, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", path.read_text()):
        target = path.parent / file if file else path
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.+)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings], file
    assert path.name == "README.md" or f"({path.relative_to(ROOT)})" in PAGES[0].read_text()
