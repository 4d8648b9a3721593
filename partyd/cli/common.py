"""What a party's commands share: the options `--config` and `--html`, and lines on standard error."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any, Concatenate

import click

from partyd.base.text import printable
from partyd.config import PartyConfig, load_config

config_option = click.option(
    "--config",
    "config_path",
    type=click.Path(path_type=Path),
    envvar="PARTYD_CONFIG",
    show_envvar=True,
    required=True,
    help="This party's config file.",
)


def with_config(command: Callable[Concatenate[PartyConfig, ...], None]) -> Callable[..., None]:
    """Add `--config`, and pass the loaded file as the command's first argument."""

    @config_option
    @functools.wraps(command)
    def run(config_path: Path, **options: Any) -> None:
        command(load_config(config_path), **options)

    return run


def _in_a_folder(_context: click.Context, _option: click.Parameter, path: Path | None) -> Path | None:
    if path is not None and not path.parent.is_dir():
        raise click.UsageError(f"--html: there is no folder {printable(str(path.parent))}. Make it, or name another.")
    return path


html_option = click.option(
    "--html",
    type=click.Path(path_type=Path, dir_okay=False),
    callback=_in_a_folder,
    help="Also write a report to this file.",
)


def tell(line: str) -> None:
    click.echo(printable(line), err=True)


def tell_meant(asked: str, model: str) -> None:
    if model != asked:
        tell(f"{asked} is {model}.")


def warn(line: str) -> None:
    tell(f"warning: {line}")
