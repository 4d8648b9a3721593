"""Measuring a model on this layer's labelled records."""

from pathlib import Path

from partyd.base.errors import DataError
from partyd.config import PartyConfig
from partyd.evaluation import run
from partyd.evaluation.result import Evaluation
from partyd.evaluation.same_records import same_records
from partyd.learners.store import ModelStore
from partyd.operations import Tell, unheard
from partyd.operations.pages import write_page


def evaluate(config: PartyConfig, model: str, positive: str | None = None, warn: Tell = unheard) -> Evaluation:
    with same_records(config, model):
        result = run.evaluate(config, model, positive, warn)
    if result.withheld:
        warn(
            f"{result.withheld:,} record(s) count as lacking, because a party withholds them as training rows "
            "(`policy.classify.training_rows`), or as asked about too often (`policy.classify.repeats_per_id`). "
            "Evaluate on people whom training did not see."
        )
    if not result.records:
        raise DataError(
            f"No record could be scored: {result.unlabelled:,} have no label, and some party lacks "
            f"{result.unanswered:,}. Check `data.records` at each party of this layer."
        )
    return result


def write_report(config: PartyConfig, model: str, result: Evaluation, path: Path) -> None:
    """Write the evaluation as a web page. A new file is for its owner alone."""
    from partyd.evaluation.report.page import render_report

    write_page(path, render_report(result, ModelStore(config.state).load(model)))
