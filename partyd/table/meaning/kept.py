"""The settings that say what a cell means. A model keeps those that it was trained with.

The others, such as the encoding or the separator, say how a file is laid out, and always come from today's config.
"""

from collections.abc import Iterable
from typing import Literal, Self

import msgspec

from partyd.table.cells.sameness import name_key
from partyd.table.settings import ReadSettings


class Meaning(msgspec.Struct, frozen=True, kw_only=True):
    """Each field is as in `ReadSettings`."""

    version: int = 1
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    first_year: int = ReadSettings().first_year
    fold_case: bool = True
    missing: list[str] = []
    respell: dict[str, dict[str, str]] = {}
    verbatim: list[str] = []
    nominal: list[str] = []  # by `kinds`

    @classmethod
    def of(cls, settings: ReadSettings, names: Iterable[str]) -> Self:
        """For the columns of these names, and with no word of any other."""
        keys = set(map(name_key, names))
        return cls(
            decimal=settings.decimal,
            date_order=settings.date_order,
            first_year=settings.first_year,
            fold_case=settings.fold_case,
            missing=sorted(settings.missing),
            respell={name_key(name): pairs for name, pairs in settings.respell.items() if name_key(name) in keys},
            verbatim=sorted(keys.intersection(map(name_key, settings.verbatim))),
            nominal=sorted(
                keys.intersection(name_key(name) for name, kind in settings.kinds.items() if kind == "nominal")
            ),
        )

    def settings(self) -> ReadSettings:
        fields = {key: getattr(self, key) for key in _SHARED}
        return ReadSettings(**fields, kinds=dict.fromkeys(self.nominal, "nominal"))

    def differences(self, other: "Meaning") -> list[str]:
        """The settings in which the two differ, apart from `kinds`, which a model's domains overrule."""
        return [key for key in _SHARED if getattr(self, key) != getattr(other, key)]


_SHARED = ("decimal", "date_order", "first_year", "fold_case", "missing", "respell", "verbatim")
