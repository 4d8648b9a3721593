"""The `partyd` command. Each module here parses, calls and prints."""

from importlib import import_module

import click

from partyd.wire.console import Commands

# A command's module is loaded only when it runs, which keeps start-up short.
_MODULES = {
    "trial": ["demo", "split"],
    "provision": ["ca", "init", "request", "install"],
    "check": ["check"],
    "doctor": ["doctor"],
    "serve": ["serve", "probe"],
    "sessions": ["status", "sessions", "join", "decline", "leave"],
    "grants": ["grant", "grants", "withdraw"],
    "models": ["models", "show", "alias", "delete"],
    "report": ["report"],
    "export": ["export", "assemble"],
    "classify": ["classify", "score", "layer"],
    "evaluate": ["evaluate", "stability"],
    "explain": ["explain"],
    "audit": ["audit"],
    "console": ["console"],
}


class _LazyCommands(Commands):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return [name for names in _MODULES.values() for name in names]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        for module, names in _MODULES.items():
            if cmd_name in names:
                command: click.Command = getattr(import_module(f"partyd.cli.{module}"), cmd_name)
                return command
        return None


@click.group(cls=_LazyCommands)
@click.version_option(package_name="gridid3")
def main() -> None:
    """Run one party of a grid that trains a decision tree without pooling its data."""
