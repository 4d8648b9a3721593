"""Several models' reports side by side, and what a column's data adds. It uses only this member's own views."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import permutations
from typing import Any

from partyd.evaluation.result import Measure, Sheet, figure, measure_rows
from partyd.reporting.report import Report
from partyd.terms.building import MARKED
from partyd.terms.session import as_flags, without_defaults

_CAVEAT = "It sees its own layer's IDs and every layer's counts, and not who is marked or what a partner's table holds."


def _seed(report: Report) -> object:
    options = report.view.options
    return None if options.get("validation") == MARKED else options.get("seed") or 0


def _labels(report: Report) -> object:
    told = getattr(report.view, "validation", None)
    return told and (getattr(report.view, "classes", None), [sum(row) for row in told.counts])


# What is alike in two models that were measured on the same people, after the words for when it is not.
_ALIKE: dict[str, Callable[[Report], object]] = {
    "--validation differs": lambda report: report.view.options["validation"],
    "--seed differs, which decides who is held out": _seed,
    "the numbers of rows differ": lambda report: report.layer_rows,
    "this layer's IDs differ": lambda report: report.view.rows_digest,
    "the held-out labels differ": _labels,
    "the label noise differs": lambda report: report.view.label_epsilon,
}


@dataclass(frozen=True)
class Addition:
    """Two models on the same people, whose terms differ only in that one goes without these columns."""

    columns: list[int]
    model: str
    without: str
    measures: list[tuple[Measure, Measure]]  # of the two

    def gains(self) -> dict[str, float | None]:
        return {
            one.key: None if one.value is None or other.value is None else one.value - other.value
            for one, other in self.measures
        }

    def row(self) -> list[str]:
        gains = ["-" if gain is None else "+" * (gain > 0) + figure(gain) for gain in self.gains().values()]
        return [f"column {' and '.join(map(str, self.columns))}", self.model, self.without, *gains]


@dataclass(frozen=True)
class Comparison:
    reports: list[Report]

    def differences(self) -> list[str]:
        """Why the models' measures are not of the same people. None are found if they seem to be."""
        if unmeasured := [one.view.model for one in self.reports if not one.view.options.get("validation")]:
            return [f"{name} held nobody out" for name in unmeasured]
        first, *others = self.reports
        found = ((other, _difference(first, other)) for other in others)
        return [f"between {first.view.model} and {other.view.model}, {why}" for other, why in found if why]

    def verdict(self) -> str:
        view = self.reports[0].view
        if differences := self.differences():
            return (
                f"These models do not share their held-out people: {'; '.join(differences)}. So a gap between their "
                "measures need not come from the models. `partyd evaluate` measures several on the same records."
            )
        seen = "" if self.reports[0].held_out else f" Only column {len(view.grid[0])} sees the measures."
        unpaired = "".join(f" {line}" for line in self._unpaired())
        return f"These models share their held-out people, as far as {view.party} can tell. {_CAVEAT}{seen}{unpaired}"

    def _unpaired(self) -> list[str]:
        """A sentence for each model without some column that has no like to be compared with."""
        paired, lines = {one.without for one in self.additions()}, {}
        for one, other in permutations(self.reports, 2):
            (terms, left_out), (other_terms, more) = _apart(one), _apart(other)
            differing = sorted(name for name in terms | other_terms if terms.get(name) != other_terms.get(name))
            if other.held_out and other.view.model not in paired and left_out < more and differing:
                flags = ", ".join(f"--{name.replace('_', '-')}" for name in differing)
                lines[other.view.model] = (
                    f"{other.view.model} does not show what a column adds, since it also differs from "
                    f"{one.view.model} in {flags}. Train both on the same terms but for --without-column."
                )
        return list(lines.values())

    def additions(self) -> list[Addition]:
        found = []
        for one, other in permutations(self.reports, 2):
            (terms, left_out), (other_terms, more) = _apart(one), _apart(other)
            is_pair = terms == other_terms and left_out < more
            if one.held_out and other.held_out and is_pair and not _difference(one, other):
                pairs = zip(one.held_out.measures.measures(), other.held_out.measures.measures(), strict=True)
                found.append(Addition(sorted(more - left_out), one.view.model, other.view.model, list(pairs)))
        return found

    def sheets(self) -> list[Sheet]:
        results = {one.view.model: one.held_out.measures if one.held_out else None for one in self.reports}
        rows = measure_rows("model", results)
        terms = [without_defaults(one.view.options) for one in self.reports]
        shared = {name: value for name, value in terms[0].items() if all(one.get(name) == value for one in terms)}
        more = [["held out", "trees", "own terms"]]
        for report, chosen in zip(self.reports, terms, strict=True):
            own = as_flags({name: value for name, value in chosen.items() if name not in shared})
            more.append([f"{report.rows.held_out if report.rows else 0:,}", f"{report.size.get('trees', 1):,}", own])
        rows = [[*row, *cells] for row, cells in zip(rows, more, strict=True)]
        sheets = [Sheet("models", "The models", f"All have {as_flags(shared)}." if shared else "", rows)]
        by_measures: dict[tuple[str, ...], list[list[str]]] = {}
        for addition in self.additions():
            by_measures.setdefault(tuple(one.name for one, _ in addition.measures), []).append(addition.row())
        note = "Each measure with it, less the same without. On few held-out people, a small gap may be chance."
        for number, (names, added) in enumerate(by_measures.items(), 1):
            sheets.append(
                Sheet(f"adds-{number}", "What a column adds", note, [["", "with", "without", *names], *added])
            )
        return sheets

    def warnings(self) -> list[str]:
        return [f"{one.view.model}: {line}" for one in self.reports for line in one.warnings()]

    def to_json(self) -> dict[str, Any]:
        adds = [
            {"columns": one.columns, "with": one.model, "without": one.without, "measures": one.gains()}
            for one in self.additions()
        ]
        differences, models = self.differences(), [one.to_json() for one in self.reports]
        return {"same_people": not differences, "differences": differences, "adds": adds, "models": models}


def _difference(one: Report, other: Report) -> str | None:
    """The first, from which the later ones would follow."""
    return next((words for words, fact in _ALIKE.items() if fact(one) != fact(other)), None)


def _apart(report: Report) -> tuple[dict[str, Any], set[int]]:
    """The other terms that shape the trees, and the columns that were left out."""
    terms: dict[str, Any] = dict(report.view.options)
    terms.pop("explain", None)
    return terms, set(terms.pop("without_column", ()))
