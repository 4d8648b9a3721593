"""Asking a model about records of this party's layer."""

from collections.abc import Iterable, Mapping
from math import nan
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from gridid3.party.member import Member
from partyd.client import Explanations
from partyd.operations import queries
from partyd.table.cells.typed import cell_text

if TYPE_CHECKING:
    import pandas as pd

    from gridid3.frames.questions import Columns

_REASONS = 4

Ids = Iterable[Any] | None
Facts: TypeAlias = "pd.DataFrame | Mapping[Any, Mapping[str, object]] | None"
IfUnanswered = Literal["raise", "keep"]


class Asking(Member):
    def classify(
        self, model: str, ids: Ids = None, *, facts: Facts = None, unanswered: IfUnanswered = "raise"
    ) -> "pd.DataFrame":
        """The column `label`, with a row for each ID. The rest is as for `score`."""
        from gridid3.frames.questions import Question

        asked = Question.of(self._config, model, ids, facts, unanswered)
        answers = queries.classify(asked.config, model, asked.ids, asked.facts)
        return asked.answered(answers, [("label", [one.label for one in answers])])

    def score(
        self, model: str, ids: Ids = None, *, facts: Facts = None, unanswered: IfUnanswered = "raise"
    ) -> "pd.DataFrame":
        """A row for each ID, in the order asked, with each class's probability, or with `value` for a number.

        `facts` are this party's own attributes by ID, in place of its stored records. Without `ids`, all of those are
        asked about. If some party lacks or withholds an ID, this raises `Unanswered`. With `unanswered="keep"` it
        warns, and that row has gaps. `attrs` has `model`, `missing_at`, `withheld` and `filled_at`.
        """
        from gridid3.frames.questions import Question

        asked = Question.of(self._config, model, ids, facts, unanswered)
        scores = queries.score(asked.config, model, asked.ids, asked.facts)
        chances = [(name, [(one.probabilities or {}).get(name, nan) for one in scores]) for name in scores.classes]
        return asked.answered(
            scores, chances or [("value", [nan if one.value is None else one.value for one in scores])]
        )

    def explain(
        self,
        model: str,
        ids: Ids = None,
        *,
        facts: Facts = None,
        toward: str | None = None,
        unanswered: IfUnanswered = "raise",
    ) -> "pd.DataFrame":
        """Up to four reasons, `base`, each own attribute's contribution and each other column's total.

        What some party's policy does not allow has no column. Under `keep_unmatched`, `filled_at` names the parties
        whose reasons stand for a missing record, and is otherwise empty. The rest is as for `score`.
        """
        from gridid3.frames.questions import Question

        asked = Question.of(self._config, model, ids, facts, unanswered)
        found = queries.explain(asked.config, model, asked.ids, asked.facts, cell_text(toward) or None)
        return asked.answered(found, _explained(found))

    def layer(self, ids: Iterable[Any]) -> "pd.DataFrame":
        """Each ID's `layer`, and the `party` of this column to ask, in a grid that deals IDs to layers."""
        from gridid3.frames.questions import Question

        asked = Question.of(self._config, "", ids, None, "raise")
        found = queries.layer(asked.config, asked.ids)
        return asked.frame([("layer", [one.layer for one in found]), ("party", [one.party for one in found])])


def _explained(found: Explanations) -> "Columns":
    columns: Columns = []
    for place in range(_REASONS) if "reasons" in found.opened else ():
        reasons = [one.reasons[place].reason if one.reasons and one.reasons[place:] else nan for one in found]
        columns.append((f"reason {place + 1}", reasons))
    if "contributions" in found.opened:
        columns.append(("base", [nan if one.base is None else one.base for one in found]))
        columns += [(name, [(one.contributions or {}).get(name, nan) for one in found]) for name in found.attributes]
        columns += [(f"column {at}", [(one.columns or {}).get(at, nan) for one in found]) for at in found.columns]
    if found.fills_gaps:
        columns.append(("filled_at", [" ".join(one.filled_at) for one in found]))
    return columns
