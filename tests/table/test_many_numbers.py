import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st

from partyd.table.cells.many_numbers import read_numbers
from partyd.table.cells.numbers import read_number

PLAIN = st.from_regex(r"[-+]?[0-9]{1,5}([.,][0-9]{1,4})?", fullmatch=True)
GROUPED = st.from_regex(r"[-+]?[0-9]{1,4}[.,][0-9]{3}", fullmatch=True)


@given(st.lists(PLAIN | GROUPED | st.text("0123456789.,-+e %$\r_\uff11", max_size=8)))
@example(["-0", "-0.000", "0,500", "1.001", "-999,999", "9" * 300 + ".123", "9" * 400, "", "nan", "inf", "1_0"])
@example(["1.5", "?", "2,250"] * 50)
@example(["1\n2", "3"])
def test_numbers_read_together_are_those_read_one_by_one(texts):
    texts = texts * 64  # fewer are read one by one anyway
    expected = np.array([read_number(text) or (np.nan, np.nan) for text in texts]).reshape(-1, 2)
    assert repr(read_numbers(texts).tolist()) == repr(expected.tolist())  # which tells -0.0 from 0.0
