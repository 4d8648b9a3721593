"""Slow jobs are forecast, and a runaway tree is named and stopped."""

import pytest

from coordinator.skeleton import RoundDone, new_skeleton
from partyd.base.errors import GridError
from partyd.learners.id3 import learner
from partyd.learners.registry import KINDS
from partyd.terms.learners import forecast_notice, learner_of
from partyd.terms.session import draw_up
from partyd.training import forecast
from partyd.training.prepared import Census
from partyd.wire.pb.session_pb2 import TrainRequest
from tests.support.daemons import HEADER, ROWS
from tests.support.session import train
from tests.support.world import make_grid


def notice(rows, columns=3, **options):
    grid = make_grid(columns, 1)
    terms = draw_up(TrainRequest(name="x", **options), grid)
    census = Census([rows], [[10] * 5] * columns, 2, 1 << 29)
    return forecast_notice(terms, forecast.of_prepared(KINDS[learner_of(terms)].costs(), grid, terms, census))


@pytest.mark.parametrize("options", [{"max_depth": 4, "min_rows": 100}, {"significance": 0.001}, {"learner": "boost"}])
def test_an_ordinary_job_gets_no_notice(options):
    assert notice(26_000, **options) is None


@pytest.mark.parametrize(
    ("rows", "options", "mend"),
    [
        (26_000, {}, "use --prune"),
        (26_000, {"columns": 2, "protocol": "vertical-merge", "max_depth": 2}, "use --protocol sealed"),
        (2_000_000, {"learner": "boost", "trees": 500}, "use fewer --trees"),
    ],
)
def test_a_slow_job_is_told_what_would_cut_it(rows, options, mend):
    assert mend in notice(rows, **options)


def test_the_forecast_gives_the_coordinator_only_powers_of_four():
    assert len({notice(rows, learner="boost", trees=1000) for rows in range(1_000_000, 2_000_000, 10_000)}) <= 3


def test_a_tree_past_what_anyone_can_read_is_named_while_it_grows():
    skeleton, told = new_skeleton(draw_up(TrainRequest(name="x"), make_grid(3, 1))), []
    for _ in range(5):
        batch = skeleton.next_batch(5000)
        skeleton.grow(RoundDone(batch, [1] * len(batch), [8] * len(batch), [], 0))
        told.append(skeleton.advice())
    assert told[:3] == [None] * 3 and "passed 2,000 nodes" in told[3] and "--prune" in told[3]
    assert "passed 20,000 nodes" in told[4]


def test_a_tree_that_outgrows_the_budget_stops_with_the_mend(monkeypatch):
    monkeypatch.setattr(learner, "_NODE_BYTES", 100 << 20)
    with pytest.raises(GridError, match=r"more nodes than the smallest `memory_mb`.*--prune"):
        train(HEADER, [list(ROWS.values())], 3)
