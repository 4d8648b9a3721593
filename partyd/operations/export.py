"""Writing a member's part of a model, and joining all parts into an open model."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from partyd.base import files
from partyd.base.errors import GridError
from partyd.config import PartyConfig
from partyd.learners.assemble import assemble_parts, export_part
from partyd.learners.formats import to_onnx
from partyd.learners.store import ModelStore
from partyd.model.export.content import OpenModel
from partyd.model.export.part import Part
from partyd.model.meaning import meaning_today, settings_of
from partyd.service.audit import AuditLog
from partyd.table.meaning.kept import Meaning


@dataclass(frozen=True)
class Exported:
    part: Part
    warning: str | None = None  # for a part that is not sealed


def export(config: PartyConfig, model: str, out: Path, *, unsealed: bool = False, force: bool = False) -> Exported:
    """Write this member's part to `out`, once the audit log has recorded that."""
    view = ModelStore(config.state).meant(model)
    if view.meaning is None and config.table:  # an earlier release trained it
        today = meaning_today(view, config.named(view.table_name), None)
        view.meaning = Meaning.of(settings_of(view, config.state, today)[0], [one.name for one in view.domains])
    part = export_part(view, sealed=not unsealed)
    content = part.encode()
    _check_free(out, content, force)
    audit = AuditLog(config.state, config.audit)
    audit.record("exported", view.model, by="operator", id=part.id, sealed=part.sealed)
    files.write_atomically(out, content)
    if part.sealed:
        return Exported(part)
    cause = "you gave --unsealed" if unsealed else f"a member ran an earlier release when {model} was trained"
    warning = (
        f"this part is not sealed, because {cause}. Whoever holds it, even without the other parts, can "
        f"read what `partyd show {model}` shows here: the shape, this column's attributes and tests, and in the "
        "class column the classes and every label of an ID3 tree. Hand it only to someone who may see that."
    )
    return Exported(part, warning)


def assemble(parts: Sequence[Path], out: Path, style: str = "json", *, force: bool = False) -> OpenModel:
    """Write the open model to `out`, as json or onnx."""
    model = assemble_parts(parts)
    content = to_onnx(model) if style == "onnx" else f"{json.dumps(model.to_json())}\n".encode()
    _check_free(out, content, force)
    files.write_atomically(out, content)
    return model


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
