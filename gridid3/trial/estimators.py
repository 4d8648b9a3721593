"""scikit-learn estimators that train on a trial grid of real daemons, and predict from the assembled model."""

from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from gridid3.errors import GridError, extra

with extra("sklearn"):
    import pandas as pd
    from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
    from sklearn.utils import check_array, check_consistent_length, column_or_1d
    from sklearn.utils.multiclass import check_classification_targets
    from sklearn.utils.validation import check_is_fitted, validate_data

from gridid3.terms import term_fields
from gridid3.trial import features, fitting
from gridid3.trial.dealing import Feature, Features
from gridid3.trial.features import Floats
from partyd.grid.grid_file import MAX_PARTIES
from partyd.learners.boosting.loss import LogLoss
from partyd.table import Column
from partyd.table.limits import MAX_CLASSES, MAX_WEIGHT
from partyd.terms.session import draw_up
from partyd.trial.split import lay_out
from partyd.wire.pb.session_pb2 import TrainRequest

_NO_TERMS = ("columns", "layers", "helpers", "monotone")
_ABOUT = """

    A trial hides nothing from whoever runs it: this process sees the whole table, and runs every party. `fit` trains
    by the real protocols, and so shows what a real grid would learn. It then joins the parties' parts into `model_`,
    which is what `partyd assemble` writes. Predicting needs no daemon. `validation_` is as in `partyd report`.

    `columns` is how many organisations share the features, dealt in order, or a list of features for each. The last
    also holds the label. Rows are dealt to `layers` in turn. `monotone` maps features to "increasing" or "decreasing".
    The other parameters are the terms of `coordinator train`.

    Text and categories are nominal, and NaN, None and NA are gaps. In `model_` a category is its position in
    `categories_`, and a date its seconds since 1970.
    """


class _Boost(BaseEstimator):  # type: ignore[misc]
    _task: str

    def __init__(
        self,
        *,
        columns: int | Sequence[Sequence[Feature]] = 2,
        layers: int = 1,
        helpers: int = 0,
        trees: int = 50,
        max_depth: int = 4,
        learning_rate: float = 0.3,
        l2: float = 5,
        bins: int = 32,
        validation: float | None = None,
        early_stopping: int | None = None,
        seed: int | None = 1,
        sample_tests: float | None = None,
        without_column: int | Sequence[int] | None = None,
        monotone: Mapping[Feature, str] | None = None,
        explain: bool = False,
        sum_parts: int = 1,
    ) -> None:
        self.columns, self.layers, self.helpers = columns, layers, helpers
        self.trees, self.max_depth, self.learning_rate, self.l2, self.bins = trees, max_depth, learning_rate, l2, bins
        self.validation, self.early_stopping, self.seed = validation, early_stopping, seed
        self.sample_tests, self.without_column, self.monotone = sample_tests, without_column, monotone
        self.explain, self.sum_parts = explain, sum_parts

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.non_deterministic = self.seed is None
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "model_")

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """A weight is from 0 to 1,000. A row with none takes no part."""
        if hasattr(self, "model_"):  # so that a failed fit leaves no earlier model to go with its features
            delattr(self, "model_")
        shape, terms = self._plan(is_weighted=sample_weight is not None)
        matrix = self._matrix(X, reset=True)
        if y is None:
            raise ValueError(f"{type(self).__name__} requires y to be passed, but the target y is None.")
        y = column_or_1d(check_array(y, ensure_2d=False, dtype=None, input_name="y"), warn=True)
        weights = None if sample_weight is None else _checked_weights(sample_weight)
        check_consistent_length(matrix, y, weights)
        rows = np.arange(len(y)) if weights is None else np.flatnonzero(weights)
        if len(rows) < (least := max(2, self.layers)):
            raise ValueError(f"Found {len(rows)} sample(s), and {self.layers} layer(s) need {least} or more.")
        given = list(getattr(self, "feature_names_in_", ()))
        self._names = features.attribute_names(given, matrix.shape[1])
        known = Features(given, self._names, self.categories_)
        holdings = known.holdings(
            known.blocks(self.columns),
            matrix[rows],
            self._label(y, rows),
            None if weights is None else weights[rows],
            known.directions(self.monotone or {}),
        )
        fitted = fitting.train(shape, list(map(str, (rows + 1).tolist())), holdings, terms)
        self.model_, self.validation_, self._importance = fitted.model, fitted.validation, fitted.importance
        return self

    @property
    def feature_importances_(self) -> Floats:
        """Each feature's share of the trees' gain."""
        check_is_fitted(self)
        if not self._importance:
            raise AttributeError("Importances are opened only if the model is fitted with explain=True.")
        return np.array([self._importance.get(name, 0.0) for name in self._names])

    def _label(self, y: NDArray[Any], rows: NDArray[np.intp]) -> Column:
        raise NotImplementedError

    def _plan(self, *, is_weighted: bool) -> tuple[fitting.Shape, dict[str, Any]]:
        """What the coordinator would refuse is refused before any daemon starts."""
        shape: Any = (
            len(self.columns) if isinstance(self.columns, Sequence) else self.columns,
            self.layers,
            self.helpers,
        )
        is_whole = all(isinstance(one, Integral) and int(one) >= 0 for one in shape)
        if not (is_whole and 2 <= shape[0] * shape[1] <= MAX_PARTIES and shape[2] <= 3):
            raise ValueError(f"`columns` times `layers` must be from 2 to {MAX_PARTIES}, and `helpers` from 0 to 3.")
        if str(self.validation) == "marked":
            raise ValueError("`validation` must be a share here, such as 0.2.")
        if not isinstance(self.monotone, Mapping | None):
            raise ValueError('`monotone` maps features to their directions, as in {"debt": "increasing"}.')
        columns, layers, helpers = map(int, shape)
        given = {key: value for key, value in self.get_params().items() if key not in _NO_TERMS}
        implied = {"learner": "boost", "task": self._task, "weighted": is_weighted, "monotone": bool(self.monotone)}
        try:
            terms = term_fields(given | implied)
            draw_up(TrainRequest(name="fit", **terms), lay_out(columns, layers, helpers, lambda name: f"{name}:1"))
        except GridError as error:
            raise ValueError(str(error)) from None
        return (columns, layers, helpers), terms

    def _matrix(self, X: Any, *, reset: bool) -> Floats:
        if (frame := features.as_frame(X)) is None:
            matrix = validate_data(self, X, reset=reset, dtype=np.float64, ensure_all_finite="allow-nan")
            if reset:
                self.categories_: features.Categories = [None] * matrix.shape[1]
            if not any(self.categories_):
                return np.asarray(matrix)
            frame = pd.DataFrame(matrix)
        else:
            validate_data(self, frame, reset=reset, skip_check_array=True)
            if reset:
                self.categories_ = features.categories_of(frame)
        return np.asarray(check_array(features.coded(frame, self.categories_), ensure_all_finite="allow-nan"))

    def _margins(self, X: Any) -> Floats:
        check_is_fitted(self)
        return features.margins(self.model_, self._names, self._matrix(X, reset=False))


def _checked_weights(given: Any) -> Floats:
    weights = np.asarray(check_array(given, ensure_2d=False, dtype=np.float64, input_name="sample_weight"))
    if weights.ndim != 1 or weights.min() < 0 or weights.max() > MAX_WEIGHT:
        raise ValueError(f"sample_weight must have one number for each row, from 0 to {MAX_WEIGHT:,}.")
    if weights.sum() < 1:
        raise ValueError("The sample weights are all zero, or add up to less than 1. Scale them up.")
    return weights


class BoostClassifier(ClassifierMixin, _Boost):  # type: ignore[misc]
    __doc__ = "Gradient-boosted trees for classes, trained by MPC on a trial grid." + _ABOUT
    _task = "classify"

    def _label(self, y: NDArray[Any], rows: NDArray[np.intp]) -> Column:
        check_classification_targets(y)
        self.classes_, codes = np.unique(y, return_inverse=True)
        if not 2 <= (count := len(np.unique(codes[rows]))) <= MAX_CLASSES:
            raise ValueError(f"y has {count:,} class{'es' * (count > 1)}, and training needs 2 to {MAX_CLASSES}.")
        return Column.of(fitting.LABEL, [str(code) for code in codes[rows].tolist()])

    def predict_proba(self, X: Any) -> Floats:
        """Each row's probability of each of `classes_`."""
        found = LogLoss().link(self._margins(X))
        chances = np.zeros((len(found), len(self.classes_)))  # a class whose rows all had no weight has no chance
        chances[:, list(map(int, self.model_["classes"]))] = found
        return chances

    def predict(self, X: Any) -> NDArray[Any]:
        likeliest = self.predict_proba(X).argmax(axis=1)
        return np.asarray(self.classes_[likeliest])


class BoostRegressor(RegressorMixin, _Boost):  # type: ignore[misc]
    __doc__ = "Gradient-boosted trees for a number, trained by MPC on a trial grid." + _ABOUT
    _task = "regress"

    def _label(self, y: NDArray[Any], rows: NDArray[np.intp]) -> Column:
        return features.as_column(
            fitting.LABEL, check_array(y, ensure_2d=False, dtype=np.float64, input_name="y")[rows]
        )

    def predict(self, X: Any) -> Floats:
        return self._margins(X)[:, 0]
