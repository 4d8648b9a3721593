"""The demo: split a table, start its grid, train, show two views of the model and score it."""

import json
import logging
import subprocess
import sys
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial, reduce
from operator import add
from pathlib import Path
from typing import Any

import numpy as np

from partyd.admin.folder import STATE
from partyd.base.errors import ConfigError, DataError, GridError
from partyd.config import load_config
from partyd.evaluation.in_service.study import Choices, study
from partyd.evaluation.result import Evaluation
from partyd.grid.grid_file import Grid
from partyd.grid.identity import COORDINATOR
from partyd.learners.boosting.model import BoostedView
from partyd.learners.registry import KINDS
from partyd.learners.store import ModelStore
from partyd.model.model import Model
from partyd.table import ReadSettings, Table, describe, name_key, read_table
from partyd.table.faults import listed
from partyd.terms.building import table_name
from partyd.terms.learners import learner_of
from partyd.terms.session import as_fields, draw_up, flag_words
from partyd.trial import bank
from partyd.trial.alone import boosted_alone
from partyd.trial.building import Omissions, with_implied_terms
from partyd.trial.pooled import IdColumns, read_pooled, read_records
from partyd.trial.processes import RunningGrid, exit_on_signals
from partyd.trial.review import nearly_unique, review, without
from partyd.trial.split import Split, check_target, lay_out, remove_grid, write_grid
from partyd.wire.pb.session_pb2 import Terms, TrainRequest

MODEL = "demo"


@dataclass(frozen=True, kw_only=True)
class Plan:
    source: Path | None  # by default the bank example
    label: str | None  # by default the last column
    id_column: IdColumns
    records: Path | None  # by default every fifth row
    settings: ReadSettings
    omissions: Omissions
    columns: int
    layers: int
    helpers: int
    out: Path | None
    label_epsilon: float | None = None
    terms: Mapping[str, Any]  # the options of `train` that were given


@dataclass(frozen=True)
class Outcome:
    summary: dict[str, Any]  # what `train --json` prints
    views: tuple[Model, Model]  # of the first party and the last
    evaluation: Evaluation | None  # None if no record has a label
    alone: dict[str, Evaluation]  # what parts of the grid would reach without the others
    without_noise: Evaluation | None = None  # under --label-epsilon: of a second grid, on the true labels


def run_demo(plan: Plan, tell: Callable[[str], None], warn: Callable[[str], None]) -> Outcome:
    with exit_on_signals(), tempfile.TemporaryDirectory(prefix="gridid3-") as scratch:
        out = plan.out or Path(scratch, "grid")
        check_target(plan.columns, plan.layers, out)
        terms = with_implied_terms(plan.terms, plan.settings)
        agreed = _draw_up(plan, terms)
        if plan.label_epsilon and (agreed.weighted or agreed.task == "regress"):
            raise ConfigError("--label-epsilon is for classes without weights. Leave out --weight and --task regress.")
        if agreed.keep_unmatched:
            warn("--keep-unmatched changes nothing here: all parties of a trial's layer hold the same people.")
        demo, is_number = KINDS[learner_of(agreed)].demo, agreed.task == "regress"
        table, id_column = plan.source, plan.id_column
        if table is None:
            table, id_column, terms = Path(scratch, "bank.csv"), id_column or bank.ID, {**demo.bank_terms, **terms}
            usual = bank.LOSS if is_number else bank.LABEL
            bank.write_bank(table, label=plan.label if plan.label in bank.LABELS else usual)
        training, records = _tables(plan, table, id_column, agreed.task or "classify", warn)
        write = partial(
            write_grid,
            training,
            records,
            id_column,
            columns=plan.columns,
            layers=plan.layers,
            auto_join=True,
            helpers=plan.helpers,
            omissions=plan.omissions,
        )
        split = write(out=out, label_epsilon=plan.label_epsilon)
        try:
            _check_tables(agreed, split, plan.omissions, warn)
            _introduce(split, training, records, tell)
            outcome = _run(split.grid, out, terms, training, records)
            if plan.label_epsilon and outcome.evaluation:
                tell("Training a second grid without label noise, to show its price.")
                second = Path(scratch, "without-noise")
                _, scores = _train_and_score(write(out=second).grid, second, terms, records)
                return replace(outcome, without_noise=scores)
            return outcome
        except BaseException:
            remove_grid(split.grid, out)  # so that the command can be repeated as it was typed
            raise


def _run(grid: Grid, out: Path, terms: Mapping[str, Any], training: Table, records: Table) -> Outcome:
    summary, scores = _train_and_score(grid, out, terms, records)
    views = [ModelStore(out / name / STATE).load(MODEL) for name in [*grid.layer(1), grid.names[-1]]]
    boosted = [view for view in views[:-1] if isinstance(view, BoostedView)]
    alone = boosted_alone(boosted, training, records) if scores and boosted else {}
    return Outcome(summary, (views[0], views[-1]), scores, alone)


def _train_and_score(
    grid: Grid, out: Path, terms: Mapping[str, Any], records: Table
) -> tuple[dict[str, Any], Evaluation | None]:
    with RunningGrid(out) as running:
        summary = _train(running, terms)
        scorers = [grid.at(grid.columns, layer) for layer in _labelled_layers(records, grid.layers)]
        scores = [_evaluate(running.config(name)) for name in scorers]
    pooled = reduce(add, scores) if scores else None
    if pooled and not pooled.records:
        lines = (line for name in running.parties for line in running.log_tail(name, 100).splitlines())
        told = [line.split(" ", 3)[3] for line in lines if "unanswered" in line or "is not answered" in line]
        raise DataError("\n".join(["No record could be scored, since each has a cell that cannot be read.", *told[:5]]))
    return summary, pooled


def _evaluate(path: Path) -> Evaluation:
    config = load_config(path)
    return study(config, [ModelStore(config.state).load(MODEL)], Choices(), logging.getLogger(__name__).warning)[
        0
    ].result


def _draw_up(plan: Plan, terms: Mapping[str, Any]) -> Terms:
    """Refuse what the coordinator would refuse, before anything is read or started. Addresses play no part in that."""
    grid = lay_out(plan.columns, plan.layers, plan.helpers, lambda name: f"{name}:1")
    return draw_up(TrainRequest(name=MODEL, **as_fields(terms)), grid)


def _check_tables(terms: Terms, split: Split, omissions: Omissions, warn: Callable[[str], None]) -> None:
    unused = set(omissions)
    for column, held in enumerate(split.attributes, 1):
        if (name := table_name(terms, column)) is None:
            continue
        if not set(map(name_key, held)) & set(map(name_key, omissions.get(name, []))):
            mend = f"Make it with --table-without {name} COL, for one of {listed(held) or 'its attributes'}."
            raise ConfigError(f"Column {column} has no table named {name}. {mend}")
        unused.discard(name)
    for name in sorted(unused):
        warn(f"the table {name} is not used. To train column N on it, add --table N={name}.")


def _tables(
    plan: Plan, path: Path, id_column: IdColumns, task: str, warn: Callable[[str], None]
) -> tuple[Table, Table]:
    """The rows to train on and those held out, without the nearly unique columns if enough others remain."""
    whole = read_pooled(path, plan.settings, id_column, plan.label)
    if plan.records is not None:
        training, records = whole, read_records(plan.records, plan.settings, id_column, whole)
    else:
        held_out = np.arange(len(whole.ids)) % 5 == 4
        training, records = whole.take(np.flatnonzero(~held_out)), whole.take(np.flatnonzero(held_out))
    unique = nearly_unique(whole, 1) | nearly_unique(training, plan.layers)
    if len(whole.attributes) - len(unique) >= max(plan.columns - 1, 1):
        whole, training, records = (without(table, set(unique)) for table in (whole, training, records))
        for message in unique.values():
            warn(message)
    # Held-out rows of the same file are checked with it, and any fault in their labels too.
    cases = None if plan.records is None else records
    review(whole, training, cases, plan.layers, task=task).settle(warn, must_train=True)
    return training, records


def _labelled_layers(records: Table, layers: int) -> list[int]:
    if records.label is None:
        return []
    has_label = np.array([text != "" for text in records.label.texts], bool)[records.label.codes]
    return [layer for layer in range(1, layers + 1) if has_label[layer - 1 :: layers].any()]


def _introduce(split: Split, training: Table, records: Table, tell: Callable[[str], None]) -> None:
    grid = split.grid
    tell(f"{len(training.ids):,} rows to train on and {len(records.ids):,} held out, in {grid.layers} layer(s).")
    for column, names in enumerate(split.attributes, 1):
        label = [f"the label, {training.label.name}"] if training.label and column == grid.columns else []
        shown = names if len(names) <= 6 else [*names[:5], f"{len(names) - 5} more"]
        tell(f"  column {column} ({', '.join(grid.column(column))}): {', '.join(shown + label)}")
    helpers = f", {len(grid.helpers)} helper(s)" if grid.helpers else ""
    tell(f"Starting {len(grid.names)} parties{helpers} and the coordinator.")


def _train(running: RunningGrid, terms: Mapping[str, Any]) -> dict[str, Any]:
    flags = flag_words(terms)
    process = running.spawn(running.command(COORDINATOR, "train", MODEL, "--json", *flags), stdout=subprocess.PIPE)
    try:
        output = process.communicate()[0]
    except BaseException:
        process.kill()  # before it can advise resuming a session whose grid is about to go
        if sys.stderr.isatty():
            sys.stderr.write("\x1b[?25h")  # its progress display hides the cursor
        raise
    if process.returncode != 0:
        raise _failure(running)
    summary: dict[str, Any] = json.loads(output)
    return summary


def _failure(running: RunningGrid) -> GridError:
    """The coordinator hears only the kind of a fault. Here one person holds every table, and may hear it all."""
    for name in running.parties:
        data = load_config(running.config(name)).table
        for problem in describe(read_table(data.training_source, data, data.id, data.label)).problems if data else ():
            if problem.severity == "error":
                return DataError(problem.message.replace(f"{running.folder}/", "", 1))
        if running.processes[name].poll() is not None:
            return GridError(f"The daemon of {name} stopped. Its log ends:\n{running.log_tail(name)}")
    lines = (line for name in running.parties for line in running.log_tail(name, 100).splitlines())
    logged = [line for line in lines if line.split(" ")[2:3] in (["error"], ["warning"])]
    mend = "To keep the daemons' logs, make the grid with `partyd split` and start them yourself."
    return GridError("\n".join([f"Training did not finish. {mend}", *sorted(logged)[-5:]]))
