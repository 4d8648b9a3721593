"""The estimators. `.ci/estimators` runs scikit-learn's own checks on them."""

import pickle
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

import gridid3
from gridid3.trial import fitting
from tests.support.daemons import eventually

SMALL = {"trees": 1, "max_depth": 1, "learning_rate": 1, "l2": 0.1}
X = pd.DataFrame(
    {
        "kind": pd.Categorical(["a", "A", "", None] * 6),
        "day": pd.to_datetime(["2020-01-01", "2021-01-01", None] * 8),
        "size": np.repeat(np.array([0.1, 0.2], np.float32), 12),
        "nothing": np.nan,
    }
)


@pytest.fixture(scope="module", autouse=True)
def one_grid():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(fitting, "IDLE_SECONDS", 600)
        yield
    gridid3.stop_trial()


def test_categories_dates_and_gaps_are_told_apart():
    y = 8.0 * (X.kind == "A") + 4 * X.day.isna() + 2 * (X["size"] > 0.15)
    model = gridid3.BoostRegressor(
        **SMALL | {"max_depth": 3, "explain": True}, columns=[["size"], ["nothing", 1, "kind"]]
    ).fit(X, y)
    np.testing.assert_allclose(model.predict(X), y, atol=0.95)  # the labels are 2 apart
    assert np.argsort(-model.feature_importances_).tolist() == [0, 1, 2, 3]
    reordered = X.assign(kind=X.kind.cat.reorder_categories(["a", "A", ""]))
    assert (pickle.loads(pickle.dumps(model)).predict(reordered) == model.predict(X)).all()
    assert (model.predict(X.assign(kind="unseen")) == model.predict(X.assign(kind="a"))).all()


def test_a_search_passes_weights_on_and_reuses_the_daemons():
    y, weights = np.where(X["size"] > 0.15, "B", "b"), np.ones(len(X))
    y[:8], weights[:8] = "B", 0.01  # without the weights, B would win everywhere
    pipeline, everyone = make_pipeline(gridid3.BoostClassifier(**SMALL)), [(np.arange(24), np.arange(8, 24))]
    search = GridSearchCV(pipeline, {"boostclassifier__bins": np.array([4])}, cv=everyone, error_score="raise")
    search.fit(X[["size"]], y, boostclassifier__sample_weight=weights)
    assert search.best_score_ == 1
    daemons = fitting._shared._daemons
    assert set(clone(search.best_estimator_).fit(X[["size"]], y).predict(X[["size"]])) == {"B"}
    assert fitting._shared._daemons is daemons and not list(daemons.folder.glob("*/state/models/*"))


def test_idle_daemons_stop_and_leave_nothing(monkeypatch):
    monkeypatch.setattr(fitting, "IDLE_SECONDS", 0)
    with fitting._shared.lent((2, 1, 0)) as daemons:
        assert daemons.are_up
    eventually(lambda: not daemons.folder.parent.exists())
    assert all(process.poll() is not None for process in daemons.grid.processes.values())


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"columns": 1}, "from 2 to 100"),
        ({"columns": 6}, "too few"),
        ({"columns": [["kind"], ["day"]]}, "each feature once"),
        ({"trees": 0}, "trees must be from 1"),
        ({"early_stopping": 3}, "validation"),
        ({"monotone": {"kind": "increasing"}}, "needs a number or date"),
    ],
)
def test_bad_parameters_are_refused_before_training(parameters, message, monkeypatch):
    monkeypatch.setattr(fitting, "train", None)
    with pytest.raises(ValueError, match=message):
        gridid3.BoostClassifier(**parameters).fit(X, [0, 1] * 12)


def test_a_killed_process_leaves_no_daemon_and_no_folder():
    script = "from gridid3.trial import fitting\nwith fitting._shared.lent((2, 1, 0)) as one: input(f'{one.folder}\\n')"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], cwd=Path(__file__).parents[2], text=True, **pipes) as process:
        folder, children = Path(process.stdout.readline().strip()), psutil.Process(process.pid).children()
        assert folder.is_relative_to(tempfile.gettempdir()) and folder.exists() and len(children) > 3
        process.kill()

    def has_ended(child):
        try:
            return child.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    eventually(lambda: not folder.parent.exists() and all(map(has_ended, children)))
