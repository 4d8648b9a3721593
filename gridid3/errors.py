"""What the Python interface raises and warns with."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from partyd.base.errors import Denied, GridError, Unreachable
from partyd.base.text import printable

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Denied", "GridError", "GridWarning", "Unanswered", "Unreachable", "extra", "warn"]


class GridWarning(UserWarning):
    """What a command would print after `warning:`."""


class Unanswered(GridError):
    """Some party lacks or withholds an ID. `answers` has a row for every ID, with gaps for those."""

    answers: "pd.DataFrame"


def warn(line: str) -> None:
    """It points at the caller's own line, however deep it arises."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in (
        "gridid3",
        "partyd",
        "coordinator",
    ):
        level, frame = level + 1, frame.f_back
    warnings.warn(printable(line), GridWarning, stacklevel=level)


@contextmanager
def extra(name: str) -> Iterator[None]:
    """For the imports of what this extra installs."""
    try:
        yield
    except ModuleNotFoundError as error:
        mend = f"Run `pip install 'gridid3[{name}]'`."
        raise ModuleNotFoundError(f"This part of gridid3 needs {error.name}. {mend}", name=error.name) from None
