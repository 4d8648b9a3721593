"""`partyd export` and `partyd assemble`."""

import json
from pathlib import Path

import click

from partyd.base import files
from partyd.base.errors import GridError
from partyd.base.text import printable
from partyd.cli.common import with_config
from partyd.config import PartyConfig
from partyd.learners.assemble import assemble_parts, export_part
from partyd.learners.formats import to_onnx
from partyd.learners.store import ModelStore
from partyd.service.audit import AuditLog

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
    view = ModelStore(config.state).load(model)
    part = export_part(view, sealed=not unsealed)
    content = part.encode()
    _check_free(out, content, force)
    audit = AuditLog(config.state, config.audit)
    audit.record("exported", model, by="operator", id=part.id, sealed=part.sealed)
    files.write_atomically(out, content)
    click.echo(printable(f"Wrote {part.member}'s part of {model} to {out}."))
    if part.sealed:
        others = ", ".join(member for member in part.members if member != part.member)
        click.echo(printable(f"It opens only together with the parts of {others}."))
    else:
        cause = "you gave --unsealed" if unsealed else f"a member ran an earlier release when {model} was trained"
        click.echo(
            f"warning: this part is not sealed, because {cause}. Whoever holds it, even without the other parts, can "
            f"read what `partyd show {model}` shows here: the shape, this column's attributes and tests, and in the "
            "class column the classes and every label of an ID3 tree. Hand it only to someone who may see that.",
            err=True,
        )


@click.command()
@click.argument("parts", metavar="FILE...", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option("--format", "style", type=click.Choice(["json", "onnx"]), default="json", show_default=True)
@_out_option
@_force_option
def assemble(parts: tuple[Path, ...], style: str, out: Path, force: bool) -> None:
    """Join every member's part into one open model. It needs no daemon and no config."""
    model = assemble_parts(parts)
    content = to_onnx(model) if style == "onnx" else f"{json.dumps(model.to_json())}\n".encode()
    _check_free(out, content, force)
    files.write_atomically(out, content)
    click.echo(printable(f"Wrote {model.model}, from {len(parts)} parts, to {out}. Whoever holds it can read it all."))


def _check_free(out: Path, content: bytes, force: bool) -> None:
    """Writing loses nothing if the file is absent, empty or the same."""
    try:
        if not out.exists():
            return
        if not out.is_file():
            raise GridError(f"{out} is not a plain file. Give --out the name of a file.")
        size = out.stat().st_size
        if not force and size and (size != len(content) or out.read_bytes() != content):
            raise GridError(f"{out} exists and holds something else. Give another --out, or --force to replace it.")
    except OSError as error:
        raise files.read_failure(out, error) from None
