"""How results, progress and consent look in a notebook, and in a terminal."""

import sys

from partyd.base.text import printable


def in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return hasattr(ipython and ipython.get_ipython(), "kernel")


def tell(line: str) -> None:
    print(printable(line), file=sys.stderr)
