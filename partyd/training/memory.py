"""The least step of a learner cannot be cut to the budget. It is refused once it would pass the sizing rule."""

from partyd.base.errors import TooLarge

_ROOM = 256 << 20  # of the 384 MiB that the rule allows beside the budget, what an idle daemon leaves


def check_fits(size: int, memory: int, what: str, mend: str) -> None:
    """`size` must follow from sizes that every party knows. The coordinator hears the refusal, so it has no figure."""
    if size > memory + _ROOM:
        raise TooLarge(
            f"{what} do not fit in the smallest `memory_mb` of the grid. {mend}, or have that budget raised."
        )
