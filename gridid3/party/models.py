"""A party's stored models."""

from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Literal

from gridid3.errors import GridError, warn
from gridid3.notebook.results import Listing, Result, View
from gridid3.party.member import File, Member
from gridid3.terms import as_list, switches
from partyd.operations import models


class Models(Member):
    def models(self) -> Listing:
        return Listing(map(asdict, models.models(self._config, warn)))

    def show(self, model: str, *, format: Literal["text", "json", "dot", "html"] = "text") -> View:
        """This party's view, as the command prints it. In a notebook, text and HTML are drawn as the web page."""
        if format not in ("text", "json", "dot", "html"):
            raise ValueError(f"format is text, json, dot or html, and not {format!r}.")
        view = View(models.show(self._config, model, format))
        view.page = models.show(self._config, model, "html") if format in ("text", "html") else None
        return view

    def alias(
        self,
        name: str,
        model: str | None = None,
        *,
        back: bool = False,
        remove: bool = False,
        approver: str | None = None,
    ) -> Result:
        """Promote a model: let a name such as `live` stand for it here. `back` undoes that, and `remove` ends it."""
        from partyd.operations import aliases

        if (model is not None) + back + remove != 1:
            raise TypeError("Give one of a model, back and remove. `models()` lists the aliases.")
        config = self._config
        if model is not None:
            return Result(asdict(aliases.promote(config, name, model, approver, warn)))
        moved = aliases.roll_back(config, name, approver, warn) if back else aliases.remove(config, name, approver)
        return Result(asdict(moved))

    def export(self, model: str, *, out: File, unsealed: bool = False, force: bool = False) -> None:
        """Write this member's part of the model. Handing it over is consent to open the model."""
        from partyd.operations.export import export

        switches(unsealed=unsealed, force=force)
        if warning := export(self._config, model, Path(out), unsealed=unsealed, force=force).warning:
            warn(warning)

    def delete(self, model: str | None = None, *, prefix: str | None = None, yes: bool = False) -> list[str]:
        """Delete this party's part of a model for good, or of all whose names start so. It needs `yes`."""
        config = self._config
        if model is not None and prefix is None:
            names = [model]
        elif model is None and prefix is not None:
            names = models.named_with(config, prefix)
        else:
            raise TypeError("Give either a model or a prefix.")
        switches(yes=yes)
        models.check_may_delete(config, names)
        if not yes:
            raise GridError(f"This would delete {config.party}'s part of {', '.join(names)}. Give yes=True to do so.")
        for name in names:
            models.delete(config, name)
        return names


def assemble(
    parts: Iterable[File], *, out: File, format: Literal["json", "onnx"] = "json", force: bool = False
) -> None:
    """Join every member's part into one open model. It needs no daemon and no config."""
    from partyd.operations import export

    if format not in ("json", "onnx") or not (paths := list(map(Path, as_list(parts)))):
        raise ValueError("Give every member's part, and the format json or onnx.")
    switches(force=force)
    export.assemble(paths, Path(out), format, force=force)
