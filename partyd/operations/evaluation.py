"""Measuring models on this layer's records."""

from collections.abc import Sequence
from contextlib import ExitStack, nullcontext
from pathlib import Path

from partyd.base.errors import DataError
from partyd.config import PartyConfig
from partyd.evaluation.in_service.population import Population, check_has_references, population
from partyd.evaluation.in_service.study import Choices, Measured, study
from partyd.evaluation.result import Evaluation
from partyd.evaluation.run import check_holds_label
from partyd.evaluation.same_records import same_records
from partyd.learners.store import ModelStore
from partyd.operations import Tell, unheard
from partyd.operations.pages import write_page


def evaluate(config: PartyConfig, model: str, positive: str | None = None, warn: Tell = unheard) -> Evaluation:
    """The short form of `measure`."""
    return measure(config, [model], Choices(positive), warn)[0].result


def measure(config: PartyConfig, models: Sequence[str], choices: Choices, warn: Tell = unheard) -> list[Measured]:
    """Each model on the same people. A model that is named twice, as by its alias too, is measured once."""
    check_holds_label(config)
    views = ModelStore(config.state).each_meant(models)
    with ExitStack() as stack:
        for view in views if choices.records is None else []:
            stack.enter_context(same_records(config, view.model))
        results = study(config, views, choices, warn)
    result = results[0].result
    if not result.records and result.withheld:
        raise DataError(f"No record could be scored. They were {result.left_out()}.")
    if not result.records:
        raise DataError(
            f"No record could be scored: {result.unlabelled:,} have no label, and some party lacks "
            f"{result.unanswered:,}. Check `data.records` at each party of this layer."
        )
    return results


def write_report(results: Sequence[Measured], choices: Choices, path: Path) -> None:
    """Write what `measure` gave as a web page. A new file is for its owner alone."""
    from partyd.evaluation.in_service.telling import study_page

    write_page(path, study_page(results, choices.by))


def stability(
    config: PartyConfig,
    model: str,
    records: Path | None = None,
    by: str | None = None,
    scores: bool = False,
    warn: Tell = unheard,
) -> Population:
    """At any party. Only `scores` needs a daemon, and spends queries."""
    view = ModelStore(config.state).meant(model)
    check_has_references(view, scores)
    with same_records(config, view.model) if scores and records is None else nullcontext():
        return population(config, view, records, by, scores, warn)
