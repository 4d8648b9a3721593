"""What measuring a model spends of `repeats_per_id`, and why records were withheld, from this party's own state."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from partyd.base.errors import DataError, GridError
from partyd.config import PartyConfig
from partyd.crypto.arrays import Array
from partyd.model.model import Model
from partyd.model.trained_rows import TrainedRows
from partyd.service.limits.marks import DAYS, Marks

REPEATS_MEND = f"Wait until the earlier questions are {DAYS} days old, or have `policy.classify.repeats_per_id` raised."


def check_repeats(config: PartyConfig, ids: Sequence[str], models: int, warn: Callable[[str], None]) -> None:
    """Say what asking that many models will spend, or refuse if this party would withhold most of the people."""
    if (bound := config.policy.classify.repeats_per_id) is None or not ids:
        return
    left = bound - models - _times_answered(config.state, config.party, ids)
    spends = (
        f"up to {models:,} of the {bound:,} answers about each person that {config.party}'s "
        f"`policy.classify.repeats_per_id` allows in {DAYS} days"
    )
    if 2 * (short := int((left < 0).sum())) > len(ids):
        fewer = "Name fewer models, or have it raised."
        mend = fewer if models > bound else REPEATS_MEND + " Fewer models need fewer." * (models > 1)
        raise DataError(
            f"This needs {spends}, and {short:,} of {len(ids):,} people have too few left. Nothing was spent. {mend}"
        )
    spent = int((left <= 0).sum())
    after = f"{spent:,} of {len(ids):,} people will have none left, and cannot be scored meanwhile."
    after = after if spent else f"Each will have at least {int(left.min()):,} left."
    warn(f"This spends {spends}. {after} Partners count by their own policies.")


def _times_answered(state: Path, asker: str, ids: Sequence[str]) -> Array:
    marks = Marks(state)
    if not (earlier := [line.words for line in marks.recent() if line.by == asker and line.counts]):
        return np.zeros(len(ids), np.int64)  # and the key is left for the daemon to make
    answered, asked = np.sort(np.concatenate(earlier)), marks.of(ids)
    times: Array = answered.searchsorted(asked, "right") - answered.searchsorted(asked)
    return times


def why_withheld(config: PartyConfig, views: Sequence[Model], ids: Sequence[str]) -> list[str]:
    """A party does not say why it withholds an ID, but the asker has its own list of each model's rows."""
    trained, listed = np.zeros(len(ids), bool), 0
    for view in views if ids else ():
        with suppress(GridError):
            if rows := TrainedRows.load(config.state, view):
                trained, listed = trained | rows.among(ids), listed + 1
    lines = []
    if seen := int(trained.sum()):
        lines.append(
            f"{seen:,} record(s) are left out, because a party withholds them as training rows "
            "(`policy.classify.training_rows`). Evaluate on people whom training did not see."
        )
    if others := len(ids) - seen:
        cause = "as asked about too often" + ", or as training rows" * (listed < len(views))
        lines.append(f"{others:,} record(s) are left out, because a party withholds them {cause}. {REPEATS_MEND}")
    return lines
