"""The reading settings that belong to a model.

A model of an earlier release stored none. It is given those that the party has when this release's daemon first meets
it, in a file beside it, so that its answers stay as they were and no later setting changes them.
"""

import logging
from hashlib import sha256
from pathlib import Path

import msgspec

from partyd.base import files
from partyd.base.errors import StorageError
from partyd.model.model import Model
from partyd.table import ReadSettings, name_key
from partyd.table.faults import config_line
from partyd.table.meaning.kept import Meaning
from partyd.table.meaning.reader import Reader

log = logging.getLogger(__name__)


class _Adopted(msgspec.Struct, kw_only=True):
    version: int = 1
    id: str  # of the model
    meaning: Meaning


def adopted_path(state: Path, name: str) -> Path:
    return state / "meanings" / f"{name}.json"


def tag_of(model_id: str) -> str:
    """What stands for a model in metrics that may not name it."""
    return sha256(model_id.encode()).hexdigest()[:8]


def meaning_today(model: Model, data: ReadSettings, label: str | None) -> Meaning:
    """What the model would keep if it were trained now."""
    return Meaning.of(data, [*(domain.name for domain in model.domains), *([label] if label else [])])


def kept_meaning(model: Model, state: Path) -> Meaning | None:
    if model.meaning or not files.stamp(path := adopted_path(state, model.model)):
        return model.meaning
    adopted = files.load(path, _Adopted)
    return adopted.meaning if adopted.id == model.id else None


def adopt_meaning(model: Model, state: Path, today: Meaning) -> None:
    if kept_meaning(model, state) is None:
        try:
            files.store(adopted_path(state, model.model), _Adopted(id=model.id, meaning=today))
        except StorageError as error:
            log.warning(f"The model {model.model} goes by the config's reading settings, whatever they become. {error}")


def changed_settings(model: Model, state: Path, today: Meaning) -> str | None:
    """A sentence, if the config has other reading settings than the model."""
    kept = kept_meaning(model, state) or today
    if not (keys := kept.differences(today)):
        return None
    old, new = (", ".join(config_line(key, getattr(one, key)) for key in keys) for one in (kept, today))
    source = "it was trained with" if model.meaning else f"{adopted_path(state, model.model)} holds"
    return (
        f"The model {model.model} keeps {old}, which {source}. The config has {new}. "
        "That counts for this model only where a cell would otherwise be new or unreadable."
    )


def settings_of(model: Model, state: Path, today: Meaning) -> list[ReadSettings]:
    """Those of training, and then today's if they differ."""
    kept = kept_meaning(model, state) or today
    if model.meaning is None:
        # Those releases matched `missing` as text. With no gap in training, -999.0 may have been learnt as a number.
        as_text = {name_key(one.name) for one in model.domains if one.bins and "" not in one.texts} - set(kept.respell)
        kept = msgspec.structs.replace(kept, verbatim=sorted({*kept.verbatim, *as_text}))
    return [kept.settings(), *([today.settings()] if kept.differences(today) else [])]


def reader_of(model: Model, state: Path, today: Meaning) -> Reader:
    used = sorted(model.used_attributes)
    domains = [model.domains[attribute] for attribute in used]
    gaps = [_gaps(model, one) for one in used]
    ends = {model.domains[one].name: shares for one in used if (shares := _ends(model, one))}
    return Reader(model.model, domains, settings_of(model, state, today), gaps, model.meaning is None, ends)


def _ends(model: Model, attribute: int) -> tuple[float, float] | None:
    """Shares among the numbers. There are none for dates, which move on by themselves."""
    domain, rows = model.domains[attribute], model.value_rows[attribute] if model.value_rows else []
    if domain.kind != "number" or not (numbers := sum(rows[: domain.bins])):
        return None
    return rows[0] / numbers, rows[domain.bins - 1] / numbers


def _gaps(model: Model, attribute: int) -> float | None:
    domain, rows = model.domains[attribute], model.value_rows[attribute] if model.value_rows else []
    if "" not in domain.texts:
        return 0
    return rows[domain.bins + domain.texts.index("")] / sum(rows) if any(rows) else None
