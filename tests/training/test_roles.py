"""Who judges, what the grid file must say for three, and what operators are told of a third."""

import pytest
from msgspec.structs import replace

from partyd.terms.session import draw_up
from partyd.training import disclosure
from partyd.training.roles import judges_of, third_judge_advice
from partyd.trial.split import lay_out
from partyd.wire.pb.session_pb2 import TrainRequest
from tests.support.boosting import HEADER, mixed_rows
from tests.support.session import deal, train
from tests.support.world import dealt_grid, make_grid


def terms_on(grid, learner="boost"):
    return draw_up(TrainRequest(name="x", learner=learner), grid)


def test_three_judges_need_version_3_and_change_the_digest():
    two, three = (make_grid(2, 2, judges=["p11", "p22", *third]) for third in ([], ["p21"]))
    assert two.digest == make_grid(2, 2).digest != three.digest
    assert judges_of(three, terms_on(three, "id3")) == ["p11", "p22"]
    with pytest.raises(ValueError, match="need `version: 3`"):
        replace(three, version=2)
    with pytest.raises(ValueError, match="two different parties or helpers, or three"):
        replace(three, judges=["p11", "p22", "p11"])


@pytest.mark.parametrize(
    ("shape", "version", "count"),
    [((3, 3, 0), 3, 3), ((1, 3, 0), 3, 3), ((1, 2, 1), 3, 3), ((3, 1, 0), 1, 3), ((2, 2, 3), 2, 3), ((1, 2, 0), 1, 2)],
)
def test_a_trial_grid_has_three_judges_where_it_can_and_the_usual_two_for_id3(shape, version, count):
    grid = lay_out(*shape, address_of=lambda name: "127.0.0.1:1")
    assert grid.version == version and len(judges_of(grid, terms_on(grid))) == count
    assert grid.judge_pair == make_grid(*shape).judge_pair


def test_a_third_judge_is_advised_only_where_there_could_be_one():
    assert "two judges, p11 and p33" in third_judge_advice(make_grid(3, 3))
    assert [third_judge_advice(grid) for grid in (make_grid(3, 1), make_grid(1, 2), dealt_grid(2, 2))] == [None] * 3


@pytest.mark.parametrize(
    ("grid", "told"),
    [
        (make_grid(3, 2), ["The judges p11 and p32 could"]),
        (make_grid(3, 1), ["Any two of the judges p11, p21 and p31 could"]),
        (make_grid(4, 1), ["Any two of the judges p21, p31 and p41 could", "The judges p11 and p41, who take over"]),
    ],
)
def test_join_names_the_judges_that_could_open_the_sums(grid, told):
    said = [line for line in disclosure.coalitions(grid, terms_on(grid), "p11") if "judges" in line]
    assert len(said) == len(told) and all(map(str.startswith, said, told))


def test_with_one_column_and_three_judges_no_ring_carries_a_partys_sums():
    roles, terms = {"judges": ["p11", "p14", "p12"]}, {"learner": "boost", "trees": 1, "max_depth": 1}
    world = train(HEADER, deal(mixed_rows(40, 2, seed=1), 4), 1, roles=roles, **terms).world
    assert {sent.kind for sent in world.received(step="gradients")} == {"masked_summand"}
    grid = make_grid(1, 4, **roles)
    said = disclosure.coalitions(grid, terms_on(grid), "p11")
    assert any(line.startswith("p12, p13 and p14 could together open the sums of gradients") for line in said)
