"""Which failures in preparing count as a refusal of the terms' size."""

import pytest

from coordinator.attendance import _is_too_large
from partyd.wire.pb.session_pb2 import Failure

LEAVES = "Trees times leaves times classes is past the limit of 1,048,576. Lower --trees or --max-depth."


@pytest.mark.parametrize(
    ("failure", "expected"),
    [
        (Failure(fault="Other words.", too_large=True), True),
        (Failure(fault=LEAVES, too_large=False), False),
        (Failure(fault=LEAVES), True),
        (Failure(fault="p11 cannot go on: its table is past the limit on bytes in a cell."), False),
        (Failure(fault="p21 cannot go on: the label is past the limit on classes."), False),
    ],
)
def test_words_count_only_from_a_released_member(failure, expected):
    assert _is_too_large(failure) == expected
