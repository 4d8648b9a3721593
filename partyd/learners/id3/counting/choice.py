"""Which way of counting a session's protocol means on its grid."""

from partyd.learners.id3.counting.counting import Counting
from partyd.learners.id3.counting.horizontal import Horizontal
from partyd.learners.id3.counting.horizontal_merge import HorizontalMerge
from partyd.learners.id3.counting.sealed import Sealed
from partyd.learners.id3.counting.vertical_merge import VerticalMerge
from partyd.learners.id3.judges import Judges

_COUNTING: dict[str, type[Counting]] = {
    "horizontal": Horizontal,
    "horizontal-merge": HorizontalMerge,
    "vertical-merge": VerticalMerge,
    "sealed": Sealed,
}


def choose_counting(judges: Judges) -> Counting:
    prepared = judges.prepared
    # With one column, counts are local and `sealed` needs no trio: it is `horizontal`.
    return _COUNTING["horizontal" if prepared.grid.columns == 1 else prepared.terms.protocol](judges)
