"""`partyd export` and `partyd assemble`."""

from pathlib import Path

import click

from partyd.base.text import printable
from partyd.cli.common import warn, with_config
from partyd.config import PartyConfig
from partyd.operations import export as operations

_out_option = click.option("--out", type=click.Path(path_type=Path), required=True, help="The file to write.")
_force_option = click.option("--force", is_flag=True, help="Replace a file that holds something else.")


@click.command()
@click.argument("model")
@_out_option
@click.option("--unsealed", is_flag=True, help="Let anyone read the part. Only for when `assemble` asks for it.")
@_force_option
@with_config
def export(config: PartyConfig, model: str, out: Path, unsealed: bool, force: bool) -> None:
    """Write this member's part of MODEL. Handing it over is consent to open the model."""
    exported = operations.export(config, model, out, unsealed=unsealed, force=force)
    part = exported.part
    click.echo(printable(f"Wrote {part.member}'s part of {model} to {out}."))
    if part.sealed:
        others = ", ".join(member for member in part.members if member != part.member)
        click.echo(printable(f"It opens only together with the parts of {others}."))
    if exported.warning:
        warn(exported.warning)


@click.command()
@click.argument("parts", metavar="FILE...", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option("--format", "style", type=click.Choice(["json", "onnx"]), default="json", show_default=True)
@_out_option
@_force_option
def assemble(parts: tuple[Path, ...], style: str, out: Path, force: bool) -> None:
    """Join every member's part into one open model. It needs no daemon and no config."""
    model = operations.assemble(parts, out, style, force=force)
    click.echo(printable(f"Wrote {model.model}, from {len(parts)} parts, to {out}. Whoever holds it can read it all."))
