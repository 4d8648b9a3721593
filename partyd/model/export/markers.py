"""The `missing` and `respell` that an exported model was trained with, so that its reader can apply them."""

from typing import Any

import msgspec

from partyd.model.model import Model
from partyd.table import Domain, ReadSettings, name_key


class Markers(msgspec.Struct, frozen=True, omit_defaults=True):
    """One layer's, for one attribute."""

    missing: list[str] = []
    respell: dict[str, str] = {}
    verbatim: bool = False
    decimal: str | None = None  # in which `missing` is written

    def settings(self, domain: Domain) -> ReadSettings:
        return ReadSettings(
            missing=self.missing,
            respell={domain.name: self.respell},
            verbatim=[domain.name] * self.verbatim,
            decimal="," if self.decimal == "," else "." if self.decimal else None,
            fold_case=domain.fold_case,
        )


def markers_of(model: Model) -> list[Markers]:
    """An attribute that no answer depends on keeps them at home."""
    used = model.used_attributes
    return [_markers(model, at) if at in used else Markers() for at in range(len(model.domains))]


def _markers(model: Model, attribute: int) -> Markers:
    if (meaning := model.meaning) is None:
        return Markers()
    key = name_key(model.domains[attribute].name)
    respell = meaning.respell.get(key, {})
    if not meaning.missing and not respell:
        return Markers()
    return Markers(meaning.missing, respell, key in meaning.verbatim, meaning.decimal)


def markers_json(by_layer: list[Markers]) -> dict[str, Any]:
    """Where layers differ, a record must be read by its own layer's."""
    shown: list[dict[str, Any]] = [msgspec.to_builtins(one) for one in by_layer]
    return {"layers": shown} if any(one != shown[0] for one in shown) else next(iter(shown), {})
