import pytest

from coordinator.setbacks import MAX_BREAKS, Setbacks
from partyd.base.errors import OpenError, Unreachable


def lose(setbacks, round_number=1, waited=1, ran=2, broke=True):
    setbacks.note(Unreachable("p21", "It is gone."), round_number=round_number, waited=waited, ran=ran, broke=broke)


def test_hours_of_work_between_two_losses_do_not_count_as_waiting():
    setbacks = Setbacks(300)
    lose(setbacks)
    lose(setbacks, waited=10, ran=7200)
    assert setbacks.patience == 260


def test_each_finished_round_starts_the_count_anew():
    setbacks = Setbacks(300)
    for number in range(100):
        lose(setbacks, round_number=number // (MAX_BREAKS - 1), waited=50)
    with pytest.raises(OpenError, match=r"p21: 5 attempts broke off .* round 24.* It is gone"):
        lose(setbacks, round_number=24)


def test_a_link_that_is_down_gets_the_whole_wait():
    setbacks = Setbacks(300)
    for _ in range(100):
        lose(setbacks, broke=False)
    with pytest.raises(OpenError, match=r"Gave up waiting for p21\. It is gone"):
        lose(setbacks, broke=False)
