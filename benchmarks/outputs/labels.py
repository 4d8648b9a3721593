"""A partner reads training labels. They are drawn at random, so that no attribute predicts them."""

import json

import numpy as np
from sklearn.metrics import roc_auc_score

from benchmarks.outputs.grid import HOLDER, PARTNER, Trial
from partyd.crypto.arrays import Array

_RARE = 0.2


def _deal(trial: Trial, is_yes: Array, header: list[str], cells: list[list[str]], prefix: str) -> list[str]:
    """The partner's records repeat its training rows under made-up IDs, which this returns."""
    trial.read_by(PARTNER)
    ids = [f"{prefix}{number}" for number in range(len(cells))]
    copies = [f"copy-of-{record}" for record in ids]
    trial.write(HOLDER, "data.csv", ["label"], zip(ids, np.where(is_yes, "yes", "no"), strict=True))
    for file, names in (("data.csv", ids), ("records.csv", copies)):
        trial.write(PARTNER, file, header, ([name, *row] for name, row in zip(names, cells, strict=True)))
    trial.set_data(PARTNER, **({"kinds": {"who": "nominal"}} if "who" in header else {}))
    return copies


def _own_values(people: int) -> list[list[str]]:
    return [[f"person-{number}"] for number in range(people)]


def by_a_leaf_each(trial: Trial) -> str:
    """ID3, a value for each of 2,000 people: labels read"""
    is_yes = np.random.default_rng(1).random(2000) < 0.5
    copies = _deal(trial, is_yes, ["who"], _own_values(len(is_yes)), "a")
    model = trial.train("--max-depth", "1", *([] if trial.setting.is_released else ["--min-leaf-rows", "20"]))
    read = [answer.label == "yes" for answer in trial.ask(PARTNER, "classify", model, copies)]
    return f"{np.mean(read == is_yes):.0%}"


def by_replaying(trial: Trial) -> str:
    """boosting, 200 random attributes for 300 people, replayed: AUC"""
    chance = np.random.default_rng(2)
    is_yes, cells = chance.random(300) < 0.5, chance.choice(["on", "off"], (300, 200))
    copies = _deal(trial, is_yes, [f"a{number}" for number in range(200)], cells.tolist(), "b")
    scores = trial.ask(PARTNER, "score", trial.train("--learner", "boost"), copies)
    return f"{roc_auc_score(is_yes, [score.probabilities['yes'] for score in scores]):.2f}"


def by_chosen_tests(trial: Trial) -> str:
    """boosting, a value for each of 900 people, no question: those tested who have the rare class"""
    is_yes = np.random.default_rng(3).random(900) < _RARE
    _deal(trial, is_yes, ["who"], _own_values(len(is_yes)), "c")
    model = trial.train("--learner", "boost", "--trees", "10")
    view = json.loads(trial.grid.run(PARTNER, "show", model, "--format", "json"))
    named = {int(level["equals"].removeprefix("person-")) for tree in view["trees"] for level in tree["levels"]}
    return f"{is_yes[list(named)].sum()} of {len(named)}"
