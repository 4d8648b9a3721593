"""Asking a model about records of this party's layer."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from itertools import compress
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from partyd.admin.local import own_client
from partyd.base.errors import DataError, GridError
from partyd.client import Answer, Answers, Explanation, Explanations, Score, Scores, layer_of
from partyd.config import PartyConfig
from partyd.terms.session import check_name

Facts = dict[str, dict[str, str]]  # by ID, and by attribute's name

REPEATS_NOTE = (
    "A party may withhold an ID that was asked about as often in 30 days as its `policy.classify.repeats_per_id` "
    "allows. To a partner, all of this party's clients and models count together. Wait until the earlier questions "
    "are 30 days old, or have that party raise `repeats_per_id`."
)
_CANNOT_READ = "cannot read its record for"


class NoFacts(DataError):
    """A table of facts has nothing but IDs."""


@dataclass(frozen=True)
class Placed:
    id: str
    layer: int
    party: str  # whom in this column to ask


def classify(config: PartyConfig, model: str, ids: Iterable[str], facts: Facts | None = None) -> Answers:
    with own_client(config) as client:
        return client.classify(check_name(model), ids, facts=facts)


def score(config: PartyConfig, model: str, ids: Iterable[str], facts: Facts | None = None) -> Scores:
    with own_client(config) as client:
        return client.score(check_name(model), ids, facts=facts)


def explain(
    config: PartyConfig, model: str, ids: Iterable[str], facts: Facts | None = None, toward: str | None = None
) -> Explanations:
    with own_client(config) as client:
        return client.explain(check_name(model), ids, facts=facts, toward=toward)


def explanations_json(explanations: Explanations) -> list[dict[str, Any]]:
    """What was not opened is left out. Only a model that fills gaps has the key `filled_at`."""

    def shown(one: Explanation) -> dict[str, Any]:
        left_out = ["withheld"] * (not one.missing_at) + ["filled_at"] * (not explanations.fills_gaps)
        return {key: value for key, value in asdict(one).items() if value is not None and key not in left_out}

    return list(map(shown, explanations))


def layer(config: PartyConfig, ids: Iterable[str]) -> list[Placed]:
    """Where each ID is, in a grid that deals IDs to layers."""
    grid = config.load_grid()
    if config.data.share is None:
        raise GridError(f"{config.grid} has no `dealing`, so an ID is in whichever layer's table lists it.")
    column = grid.column(grid.seat(config.party).column)
    found = [(record, layer_of(record, grid.layers)) for record in ids]
    return [Placed(record, number, column[number - 1]) for record, number in found]


def read_facts(config: PartyConfig, model: str, path: Path, asked: list[str]) -> tuple[list[str], Facts]:
    """The IDs to ask about, which are the table's unless some are given, and what the table says of them."""
    from partyd.learners.store import ModelStore
    from partyd.table import clean_id, read_table
    from partyd.table.meaning.reader import as_written

    data, needed = config.data, []
    store = ModelStore(config.state)
    if config.tables or (data.ignore and store.resolve(model) in store):
        view = store.meant(model)
        data, needed = config.named(view.table_name), [domain.name for domain in view.domains]
    as_given = replace(as_written(data, needed), share=None)  # the daemon reads the cells, and refuses another layer's
    table = read_table(path, as_given, data.id, data.label, records=True)
    if table.form.get("format") != "text" and store.resolve(model) in store and store.meant(model).meaning is None:
        table = read_table(path, as_given, data.id, data.label, records=True, times_as_released=True)
    if not table.attributes:
        raise NoFacts("The table of facts has no column but the ID. Give its IDs without facts.")
    rows, ids = {record: row for row, record in enumerate(table.ids)}, asked or table.ids
    return ids, {
        record: {column.name: column.texts[column.codes[row]] for column in table.attributes}
        for record in ids
        if (row := rows.get(clean_id(record))) is not None
    }


def filled_notes(answers: Sequence[Answer | Score | Explanation]) -> list[str]:
    """A sentence for each party that answered with gaps."""
    filled = Counter(party for answer in answers for party in answer.filled_at)
    caution = (
        " In rows where `filled_at` names it, its reasons and amounts stand for the missing record, whatever their "
        "words. Do not give such a reason to the person as it is."
    ) * isinstance(answers, Explanations)
    return [
        f"{party} has no record for {count:,} of {len(answers):,} ID(s), so its attributes were taken as gaps.{caution}"
        for party, count in filled.items()
    ]


def _not_trained_on(config: PartyConfig, model: str, ids: list[str]) -> set[str]:
    """A party does not say why it withholds an ID, but the asker has its own list of the model's rows."""
    from partyd.learners.store import ModelStore
    from partyd.model.trained_rows import TrainedRows
    from partyd.table import clean_id

    with suppress(GridError):
        if trained := TrainedRows.load(config.state, ModelStore(config.state).meant(model)):
            return set(compress(ids, ~trained.among([clean_id(record) for record in ids])))
    return set()


def _own_faults(config: PartyConfig, answers: Sequence[Answer | Score | Explanation]) -> dict[str, str]:
    """Words for the IDs that this party lacks, if its daemon's notes tell of faults. Those name only the first few."""
    from partyd.table import clean_id
    from partyd.table.faults import quoted

    notes = getattr(answers, "notes", ())
    if not (faults := "\n".join(one for one in notes if one.endswith(" unanswered.") or " is not answered. " in one)):
        return {}
    return {
        one.id: _CANNOT_READ if f"ID {quoted(clean_id(one.id))}" in faults else "has no readable record for"
        for one in answers
        if one.missing_at == config.party and not one.withheld
    }


def check_answered(
    config: PartyConfig, answers: Sequence[Answer | Score | Explanation], model: str | None = None
) -> None:
    """Raise an error that says which parties lack or withhold records, if any does."""
    missing, barred = defaultdict(list), [answer.id for answer in answers if answer.withheld]
    repeated = _not_trained_on(config, model, barred) if model and barred else set()
    faulty = _own_faults(config, answers)
    for answer in answers:
        if answer.missing_at:
            verb = "withholds" if answer.withheld else faulty.get(answer.id, "has no record for")
            noun = "training row" if answer.withheld and answer.id not in repeated else "ID"
            missing[answer.missing_at, verb, noun].append(answer.id)
    lines = []
    for (party, verb, noun), ids in missing.items():
        lines.append(f"{party} {verb} {len(ids):,} {noun}(s), such as {', '.join(repr(one[:80]) for one in ids[:3])}.")
    if faulty:
        lines.append("Mend each cell or repeated row that the warnings name, and ask again. `partyd check` tells more.")
    if any(verb not in ("withholds", _CANNOT_READ) for _, verb, _ in missing):
        lines.append("Check the IDs, or have them added to that party's `data.records` or `data.records_query`.")
        lines.append("A record that its party cannot read counts as lacking. That party's log says why.")
        if config.table and not isinstance(names := config.table.id, str) and len(names) > 1:
            lines.append(f"An ID of several columns is written with | between its parts: {'|'.join(names)!r}.")
    if set(barred) - repeated:
        lines.append("Training rows give away their labels. A party allows them with `policy.classify.training_rows`.")
    if barred or (getattr(answers, "fills_gaps", False) and any(verb != _CANNOT_READ for _, verb, _ in missing)):
        lines.append(REPEATS_NOTE)
    if lines:
        raise GridError("\n".join(lines))
