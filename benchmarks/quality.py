"""Held-out results of a 3x3 grid's models, beside XGBoost's on the pooled table."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from sklearn.metrics import accuracy_score, r2_score, roc_auc_score
from xgboost import XGBClassifier, XGBRegressor

from benchmarks.boosting import record_ids
from benchmarks.harness import find_table, grid_of, parser_with_data, print_table, read_rows
from partyd.admin.local import own_client
from partyd.client import Score
from partyd.config import load_config

LAYERS = 3
XGBOOST = {"n_estimators": 50, "max_depth": 4, "max_bin": 32, "enable_categorical": True}


@dataclass(frozen=True)
class Measure:
    name: str
    task: str
    of_score: Callable[[Score], object]  # what is compared with the truth
    compare: Callable[..., float]


def later_chance(score: Score) -> float:
    chances = score.probabilities or {}
    return chances[max(chances)]


def likeliest(score: Score) -> str:
    chances = score.probabilities or {}
    return max(chances, key=chances.__getitem__)


AUC = Measure("AUC", "classify", later_chance, roc_auc_score)
ACCURACY = Measure("accuracy", "classify", likeliest, accuracy_score)
R2 = Measure("R²", "regress", lambda score: score.value, r2_score)
TABLES = {"adult": AUC, "credit-default": AUC, "car": ACCURACY, "abalone": R2}


def on_the_grid(data: Path, name: str, measure: Measure) -> float:
    header, rows, held_out = read_rows(data, name)
    truth, found = [], []
    with grid_of(header, rows, 3, LAYERS, records=held_out) as grid:
        model = grid.train("--learner", "boost", "--task", measure.task).model
        for layer in range(LAYERS):
            with own_client(load_config(grid.config(f"p1{layer + 1}"))) as client:
                found += map(measure.of_score, client.score(model, record_ids(len(held_out))[layer::LAYERS]))
            truth += [float(row[-1]) if measure is R2 else row[-1] for row in held_out[layer::LAYERS]]
    return measure.compare(truth, found)


def on_the_pooled_table(data: Path, name: str, measure: Measure) -> float:
    table = pd.read_csv(find_table(data, name))
    labels = table.pop(table.columns[-1])
    table = table.astype(dict.fromkeys(table.select_dtypes(exclude="number"), "category"))
    labels = labels if measure is R2 else labels.astype("category").cat.codes
    held_out = table.index % 5 == 4
    model = (XGBRegressor if measure is R2 else XGBClassifier)(**XGBOOST).fit(table[~held_out], labels[~held_out])
    found = model.predict_proba(table[held_out])[:, 1] if measure is AUC else model.predict(table[held_out])
    return measure.compare(labels[held_out], found)


def main() -> None:
    data = parser_with_data(__doc__).parse_args().data
    table = [["table", "measure", "gridid3", "XGBoost"]]
    for name, measure in TABLES.items():
        results = (train(data, name, measure) for train in (on_the_grid, on_the_pooled_table))
        table.append([name, measure.name, *(f"{result:.3f}" for result in results)])
    print_table(table)


if __name__ == "__main__":
    main()
