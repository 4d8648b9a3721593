"""How the records that each model reads differ from its training rows. This goes to the log and the metrics only."""

import logging
from collections.abc import Iterator

from partyd.model.meaning import tag_of
from partyd.model.model import Model
from partyd.service.queries.fetched import Fetched
from partyd.table.meaning.drift import Drift, Origin
from partyd.wire.metrics.recorder import CellCounts

log = logging.getLogger(__name__)

_MODELS_KEPT = 32
_WHERE = {"file": "in the records file", "database": "in the records looked up so far", "facts": "in the facts so far"}


class Watch:
    """A file is counted whole. Records from a database, and facts, add up as they are asked about."""

    def __init__(self) -> None:
        self._models: dict[str, tuple[str, dict[Origin, list[Drift]]]] = {}  # by name: the model's ID, and its counts
        self._troubled: set[str] = set()  # the IDs of models
        self._trees: set[str] = set()  # the same

    def has_seen_trouble(self, model_id: str) -> bool:
        """Whether anything was ever amiss with a stored record. Until then nobody need look for it."""
        return model_id in self._troubled

    def note(self, model: Model, fetched: Fetched) -> None:
        name, model_id, origin = model.model, model.id, fetched.origin
        if not model.gives_scores:
            self._trees.add(model_id)
        if origin != "facts":  # which are never written down
            for fault in (faults := fetched.faults()):
                log.warning(f"model {name}: {fault}")
            if faults or fetched.warnings or any(one.is_notable for one in fetched.drift):
                self._troubled.add(model_id)
        if not fetched.drift:
            return
        if self._models.get(name, ("",))[0] != model_id:
            self._models = {**dict(list(self._models.items())[1 - _MODELS_KEPT :]), name: (model_id, {})}
        counts = self._models[name][1]
        if (before := counts.get(origin)) is fetched.drift:
            return
        adds_up = origin != "file" and before
        now = [old + new for old, new in zip(before or (), fetched.drift, strict=True)] if adds_up else fetched.drift
        self._models[name] = model_id, {**counts, origin: now}
        for at, drift in enumerate(now):
            if drift.is_notable and not (adds_up and before and _size(before[at]) == _size(drift)):
                log.warning(f"model {name}, {_WHERE[origin]}: {drift}")

    def counts(self, named: bool) -> Iterator[CellCounts]:
        """Another thread calls this. Unless they may be `named`, a model has its tag and an attribute its number."""
        for name, (model_id, by_origin) in list(self._models.items()):
            for origin, drifts in by_origin.items():
                if origin == "database" and model_id in self._trees and not named:
                    continue  # only the records that reach this party's nodes are looked up, which tells their way
                for number, one in enumerate(drifts, 1):
                    states = {"all": one.records, "unreadable": one.unreadable, "new": one.new, "gap": one.gaps}
                    names = (name, one.attribute) if named else (tag_of(model_id), str(number))
                    yield CellCounts(*names, origin, states, one.training_gaps)


def _size(drift: Drift) -> tuple[int, ...]:
    """It changes, and so the log has a line, whenever a count doubles."""
    counts = drift.unreadable, drift.new, drift.has_more_gaps * drift.gaps, bool(drift.pile) * max(drift.ends)
    return tuple(count.bit_length() for count in counts)
