"""Every party must order IDs alike, whatever its other IDs look like."""

import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st

from partyd.training.preparing.aligning.ordering import order_by_id, order_of_marked

ASCII = st.text(st.characters(min_codepoint=1, max_codepoint=127), max_size=66)


@given(st.lists(ASCII, unique=True) | st.lists(st.text(), unique=True))
@example(["a\0", "a", "a\0\0"])
@example(["a ", "a\t", "a", "", "B", "10", "9"])
def test_ids_are_ordered_by_code_point(ids):
    assert [ids[row] for row in order_by_id(ids)] == sorted(ids)
    assert [ids[row] for row in order_of_marked(ids, np.arange(len(ids)) % 2 == 1)] == sorted(ids[1::2])
