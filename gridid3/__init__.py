"""Train and use models across organisations that may not pool their data, from Python.

Methods have the commands' names, and take their options as keywords with underscores.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from gridid3.errors import Denied, GridError, GridWarning, Unanswered, Unreachable

if TYPE_CHECKING:
    from gridid3.coordinator import Coordinator as Coordinator
    from gridid3.party import Party as Party
    from gridid3.party.models import assemble as assemble
    from gridid3.trial.estimators import BoostClassifier as BoostClassifier
    from gridid3.trial.estimators import BoostRegressor as BoostRegressor
    from gridid3.trial.fitting import stop_trial as stop_trial
    from gridid3.trial.grid import Trial as Trial

# Without the estimators, so that `import *` needs no extra.
__all__ = ["Coordinator", "Denied", "GridError", "GridWarning", "Party", "Trial", "Unanswered", "Unreachable"]

# Each is loaded on first use, since gRPC, pandas and scikit-learn are slow to load.
_MODULES = {
    "Coordinator": "coordinator",
    "Party": "party",
    "assemble": "party.models",
    "Trial": "trial.grid",
    "BoostClassifier": "trial.estimators",
    "BoostRegressor": "trial.estimators",
    "stop_trial": "trial.fitting",
}

if not TYPE_CHECKING:  # or a type checker would pass any misspelt name

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'gridid3' has no attribute {name!r}")
        return getattr(import_module(f"gridid3.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *_MODULES})
