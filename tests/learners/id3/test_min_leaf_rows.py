"""Under `--min-leaf-rows`, no node's class comes from fewer rows."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from partyd.base.errors import Denied, OpenError
from partyd.config import Policy
from partyd.service.policy import check_policy, joins_unasked
from partyd.table import ReadSettings
from partyd.terms.protocols import fitting_protocols
from partyd.terms.session import draw_up, options_of
from partyd.wire.pb.session_pb2 import TrainRequest
from tests.learners.id3.test_same_tree import SHAPES, noisy_table
from tests.support.reference import plain_id3, predict
from tests.support.session import deal, train
from tests.support.world import make_grid

GRID = make_grid(2, 2)
OTHER_LIMITS = [{}, {"significance": 0.3}, {"min_rows": 7}, {"max_depth": 1}, {"significance": 0.5, "max_depth": 2}]


def terms_for(**options):
    return draw_up(TrainRequest(name="x", **options), GRID)


@settings(max_examples=10)
@given(
    st.sampled_from(SHAPES),
    st.sampled_from([0, 0, 1, 2, 3]),
    st.sampled_from([3, 5, 4, 2, 1, 18]),
    st.sampled_from(OTHER_LIMITS),
    st.integers(0, 999),
)
def test_every_protocol_gives_the_plain_tree(shape, helpers, least, limits, seed):
    (columns, layers), (header, rows) = shape, noisy_table(18, seed)
    expected = plain_id3(header, rows, min_leaf_rows=least, **limits)
    for protocol in ["auto"] if helpers else fitting_protocols(columns, layers):
        options = {"protocol": protocol, "roles": {"helpers": helpers}, "min_leaf_rows": least, **limits}
        assert train(header, deal(rows, layers), columns, **options).tree == expected, protocol


def test_a_value_for_each_row_reads_no_label():
    header, rows = ["mark", "own", "class"], [[f"m{n}", "x", "bad" if n % 3 == 0 else "good"] for n in range(30)]
    settings = {"p11": ReadSettings(kinds={"mark": "nominal"})}
    without, bounded = (train(header, [rows], 2, settings=settings, min_leaf_rows=least).tree for least in (0, 2))
    assert [predict(without, header, row) for row in rows] == [row[-1] for row in rows]
    assert {predict(bounded, header, row) for row in rows} == {"good"}


def test_a_small_child_looks_like_any_other_leaf():
    """Two tables give one shape: in one a child is too small, and in the other it is pure."""
    header = ["a", "b", "class"]
    small = [["0", "x", "no"], ["0", "x", "yes"], *[["1", "x", "no"]] * 6]
    pure = [*[["0", "x", "yes"]] * 4, *[["1", "x", "no"]] * 4]
    seen = [
        sorted((one.sender, one.receiver, one.step, len(one.raw)) for one in outcome.world.received(step="round"))
        for outcome in (train(header, deal(rows, 2), 2, min_leaf_rows=3) for rows in (small, pure))
    ]
    assert seen[0] == seen[1] != []


def test_a_root_of_too_few_rows_is_refused():
    header, rows = noisy_table(9)
    with pytest.raises(OpenError, match="fewer rows than --min-leaf-rows 10"):
        train(header, deal(rows, 2), 2, min_leaf_rows=10)


def test_zero_is_a_session_that_a_released_daemon_can_run():
    zero = terms_for(min_leaf_rows=0)
    assert (zero.wire_version, options_of(zero)) == (1, options_of(terms_for()))
    assert terms_for(min_leaf_rows=2).wire_version == 3


@pytest.mark.parametrize(
    ("learners", "options", "refusal"),
    [
        (None, {}, "needs --min-leaf-rows 20 or more"),
        (None, {"min_leaf_rows": 19, "min_rows": 100}, "needs --min-leaf-rows 20 or more"),
        (None, {"min_leaf_rows": 20}, None),
        (None, {"learner": "boost"}, "sets `min_leaf_rows`, and under boost a leaf has no least size"),
        (["boost"], {"learner": "boost"}, None),
    ],
)
def test_the_policy(learners, options, refusal):
    policy, terms = Policy(auto_join=True, min_leaf_rows=20, learners=learners), terms_for(**options)
    if refusal:
        with pytest.raises(Denied, match=refusal):
            check_policy(policy, terms)
    else:
        check_policy(policy, terms)
        assert joins_unasked(policy, terms)
