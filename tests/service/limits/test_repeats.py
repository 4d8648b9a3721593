"""Repeats are counted for each asker and person, for 30 days."""

import asyncio
from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from partyd.base.errors import Denied, StorageError
from partyd.grid.identity import Identity
from partyd.service.limits import repeats, usage
from partyd.service.limits.most_asked import most_asked, repeats_by_asker

ONE, OTHER, DAY = Identity.of_daemon("p21"), Identity("client", "p21", "p11"), 86400


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(wall=1_800_000_000, ahead=0)
    time = SimpleNamespace(time=lambda: clock.wall + clock.ahead, monotonic=lambda: clock.wall)
    monkeypatch.setattr(repeats, "time", time)
    monkeypatch.setattr(usage, "time", time)
    return clock


def start(state, bound=2):
    return repeats.Repeats("p11", bound, state, memory_mb=16)


def withheld(daemon, ids, asker=ONE):
    return asyncio.run(daemon.count(asker, ids)).tolist()


IDS = st.lists(st.sampled_from("abcd"), max_size=5)


@settings(max_examples=25)
@given(
    st.lists(st.tuples(st.sampled_from([0, 1, 14, 30]), st.booleans(), st.sampled_from([ONE, OTHER]), IDS), min_size=6)
)
def test_it_decides_as_a_plain_list_does_whatever_the_restarts(tmp_path_factory, monkeypatch, clock, requests):
    monkeypatch.setattr(repeats, "_FRESH_MARKS", 2)
    daemon, answered = start(state := tmp_path_factory.mktemp("state")), []
    for days, restarts, asker, ids in requests:
        clock.wall += days * DAY
        daemon, expected = start(state) if restarts else daemon, []
        for record in ids:
            times = sum(clock.wall - when <= 30 * DAY for when, what in answered if what == (asker, record))
            expected.append(times >= 2)
            answered += [(clock.wall, (asker, record))] * (times < 2)
        assert withheld(daemon, ids, asker) == expected


@pytest.mark.parametrize("days", [90, -90])
def test_a_clock_that_jumps_and_comes_back_frees_nobody(tmp_path, clock, days):
    assert withheld(daemon := start(tmp_path, 1), ["a"]) == [False]
    clock.ahead = days * DAY
    assert withheld(daemon, ["b"]) == [False]
    clock.ahead = 0
    assert withheld(daemon, ["a", "b"]) == withheld(start(tmp_path, 1), ["a", "b"]) == [True, True]


@pytest.mark.parametrize("held", ["", "aa", "aaaaabcdef"])
def test_room_goes_by_the_ids_asked_whichever_are_held_and_forgets_nothing(tmp_path, monkeypatch, clock, held):
    monkeypatch.setattr(repeats, "_IDS_A_MB", 1)
    asyncio.run((first := start(tmp_path)).check_room(ONE, 10))
    first.take_room(ONE, 10)
    withheld(first, list(held))
    assert list(repeats_by_asker(tmp_path)) == (["p21"] if held else [])
    for daemon in (first, start(tmp_path)):
        with pytest.raises(Denied, match=" 6 more would fit"):
            asyncio.run(daemon.check_room(ONE, 7))
        asyncio.run(daemon.check_room(ONE, 6))
        asyncio.run(daemon.check_room(OTHER, 16))
    daemon.take_room(ONE, 6)
    assert asyncio.run(daemon.used_up(ONE, ["a"])).tolist() == [bool(held)]
    clock.wall += 31 * DAY
    asyncio.run(daemon.check_room(ONE, 16))


def test_a_lost_key_gives_no_fresh_repeats_and_stops_no_party_without_a_bound(tmp_path):
    withheld(start(tmp_path), ["a"])
    (tmp_path / "repeats/key.json").unlink()
    with pytest.raises(StorageError, match="its key is lost"):
        withheld(start(tmp_path), ["a"])
    assert withheld(start(tmp_path, None), ["a"]) == [False]


def test_without_a_bound_the_audit_still_sees_repeats(tmp_path):
    for ids in (["a", "b", "c"], ["b", "c"], ["c"]):
        assert not any(withheld(start(tmp_path, None), ids))
    assert repeats_by_asker(tmp_path) == {"p21": {"people": 3, "asked_again": 2, "most_times": 3}}
    assert [(one["id"], one["times"]) for one in most_asked(tmp_path, 2, [["a", "c"]])] == [("c", 3), (None, 2)]
    assert withheld(start(tmp_path), ["c"]) == [False]
