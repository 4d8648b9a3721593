"""The label's holder reads its partner's attributes, on the demo's table."""

import json

import numpy as np
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.model_selection import cross_val_score

from benchmarks.outputs.customers import DEMO_TERMS, MADE_UP, OWN, Customers, demo_rows
from benchmarks.outputs.grid import HOLDER, Trial

_CHOSEN, _HELD_OUT, _ROWS = 30, 100, 700  # a session holds out 100 at least


def by_rewriting(trial: Trial) -> str:
    """8 made-up records for 1,000 people: overdrawn, new card"""
    training, people = map(Customers.of, demo_rows())
    trial.read_by(HOLDER)
    training.write_training(trial)
    model, answered = trial.train(*DEMO_TERMS), []
    for record in MADE_UP:
        people.write_records(trial, record)
        scores = trial.ask(HOLDER, "score", model, people.ids)
        if not any(score.withheld for score in scores):
            answered.append([score.probabilities["yes"] for score in scores])
    # The reader learns what the scores mean from other people, whose facts it knows.
    forest, secrets = ExtraTreesClassifier(30, random_state=0), people.secrets
    right = [cross_val_score(forest, np.transpose(answered), secrets[key]).mean() for key in ("overdrawn", "new card")]
    return f"{right[0]:.0%}, {right[1]:.0%} from {len(answered)} scores"


def by_validation(trial: Trial) -> str:
    """validation, a class for each of 30 chosen people, no question: overdrawn"""
    people = Customers.of(demo_rows()[0][:_ROWS])
    trial.read_by(HOLDER)
    trial.set_data(HOLDER, validation="mark")  # and no label noise, which is the reader's own to leave out
    people.write_training(trial)
    # The pooled counts by true and likeliest class then have a row for each of them.
    classes = [f"person-{number}" for number in range(_CHOSEN)]
    rows = [[*row, label, "no"] for row, label in zip(people.own, people.labels, strict=True)]
    for number, row in enumerate(rows[:_HELD_OUT]):
        row[-1] = "yes"
        if number < _CHOSEN:
            row[:-1] = [*MADE_UP[0], classes[number]]
    trial.write(HOLDER, "data.csv", [*OWN, "label", "mark"], people.with_ids(rows))
    model = trial.train("--learner", "boost", "--trees", "3", "--bins", "4", "--validation", "marked")
    confusion = json.loads(trial.grid.run(HOLDER, "report", model, "--json"))["validation"]["confusion"]
    read = [bool(confusion[name].get("yes")) for name in classes]
    return f"{np.sum(read == people.secrets['overdrawn'][:_CHOSEN])} of {_CHOSEN}"
