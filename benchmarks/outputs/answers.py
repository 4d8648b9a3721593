"""What one answer of each kind tells the label's holder of its partner's facts, on the demo's table."""

import json
from itertools import product
from typing import Any

import numpy as np
from sklearn.metrics import roc_auc_score

from benchmarks.harness import command_of, output_of, print_table
from benchmarks.outputs.customers import DEMO_TERMS, MADE_UP, OWN, PARTNERS, Customers, demo_rows
from benchmarks.outputs.grid import HELPER, HOLDER, OPEN, PARTNER, Setting, Trial, trial_under
from benchmarks.outputs.reader import NAMES, REASONS, Reader, foreseen
from partyd.crypto.arrays import Array

# Each with 1 / `margin_step`.
_KINDS = [("label", 256), *product(("score", "reasons", "contributions"), (1, 4, 256))]
_FEWER = 250  # a larger model tells thousands of rows apart, and each person is compared with all


def _given(trial: Trial, model: str, ids: list[str], kind: str, parts: int) -> Array:
    """As `foreseen`, from the daemons, under a partner's policy that allows this kind alone."""
    trial.set_policy(PARTNER, {"classify": {"answers": [kind], "margin_step": 1 / parts}})
    answers = trial.ask(HOLDER, {"label": "classify", "score": "score"}.get(kind, "explain"), model, ids)
    if kind == "label":
        return np.array([[one.label == "yes"] for one in answers])
    if kind == "score":
        return np.round([[parts * np.log(one.probabilities["yes"] / one.probabilities["no"])] for one in answers])
    if kind == "contributions":
        amounts = [[one.columns["1"], *(one.contributions.get(name, 0) for name in OWN)] for one in answers]
        return np.round(np.array(amounts) * parts)
    named = ([NAMES.index(reason.reason) for reason in one.reasons] for one in answers)
    return np.array([(some + [-1] * REASONS)[:REASONS] for some in named])


def _open_model(trial: Trial, model: str) -> dict[str, Any]:
    grid = trial.grid
    parts = {member: grid.folder / f"{model}-{member}.part" for member in (PARTNER, HOLDER, HELPER)}
    for member, path in parts.items():
        grid.run(member, "export", model, "--out", str(path))
    out = grid.folder / f"{model}.json"
    output_of(command_of(grid.build, "partyd", "assemble", *parts.values(), "--format", "json", "--out", out))
    return dict(json.loads(out.read_text()))


def _print_kinds(
    title: str, trial: Trial, model: str, reader: Reader, people: Customers, made_up: list[str] | None = None
) -> None:
    people.write_records(trial, made_up)
    margins, amounts = reader.foresee([made_up] * len(people.ids) if made_up else people.own)
    table = [[title, "bits", *people.secrets, "AUC"], ["none", *reader.learns(np.zeros(margins.shape), people), ""]]
    for kind, parts in _KINDS:
        given = _given(trial, model, people.ids, kind, parts)
        learnt = reader.learns((foreseen(kind, parts, margins, amounts) != given[:, None]).sum(axis=-1), people)
        auc = roc_auc_score(np.array(people.labels) == "yes", given.sum(axis=1))
        name = kind if kind == "label" else f"{kind} at 1/{parts}"
        table.append([name, *learnt, "" if made_up or kind == "reasons" else f"{auc:.2f}"])
    print_table([*table, ["every test's outcome", *reader.learns_from_outcomes(people), ""]])


def answers() -> None:
    trained, asked = demo_rows()
    training, people, everyone = map(Customers.of, (trained, asked, trained + asked))
    with trial_under(Setting("open")) as trial:
        for member in (PARTNER, HOLDER, HELPER):
            trial.set_policy(member, OPEN)
        training.write_training(trial)
        trial.set_data(PARTNER, reasons={name: name for name in PARTNERS})
        small, large = (trial.train(*terms, "--explain") for terms in (DEMO_TERMS, ("--learner", "boost")))
        reader = Reader(_open_model(trial, small), training, everyone)
        _print_kinds("the demo's 10 trees", trial, small, reader, people)
        _print_kinds("with a made-up record", trial, small, reader, people, MADE_UP[0])
        reader = Reader(_open_model(trial, large), training, everyone)
        _print_kinds("the default 50 trees", trial, large, reader, Customers.of(asked[:_FEWER]))
