"""What a party's operator does. Each function returns data or raises a `GridError`, and prints nothing.

An operation that has something to say on the way takes a function to say it to. What is slow to load is imported by the
operation that needs it.
"""

from collections.abc import Callable

Tell = Callable[[str], None]


def unheard(line: str) -> None:
    """The `Tell` of a caller that does not listen."""
