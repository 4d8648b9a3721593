"""Limits on classifying hold across restarts."""

from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from partyd.base.errors import Denied, StorageError
from partyd.config import ClassifyPolicy
from partyd.grid.identity import Identity
from partyd.service.limits import rates, usage
from partyd.wire.pb.classify_pb2 import Intent

POLICY = ClassifyPolicy(ids_per_hour=10, requests_per_minute=2)
PARTY, CLIENT = Identity.of_daemon("app"), Identity("client", "app", "p11")


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(wall=1_800_000_000, booted=1_799_999_990)
    time = SimpleNamespace(time=lambda: clock.wall, monotonic=lambda: clock.wall - clock.booted)
    monkeypatch.setattr(rates, "time", time)
    monkeypatch.setattr(usage, "time", time)
    return clock


def start(state, policy=POLICY):
    return rates.ClassifyLimits("p11", policy, state)


def admits(daemon, ids, caller=PARTY):
    try:
        daemon.check(caller, Intent(ids=ids, requests=1, largest=ids))
    except Denied:
        return False
    daemon.spend(caller, ids)
    return True


PAUSES = st.sampled_from([0, 1, 59, 61, 1800, 3599, 3601])


@given(st.lists(st.tuples(PAUSES, st.booleans(), st.sampled_from([PARTY, CLIENT]), st.integers(1, 7)), min_size=8))
def test_restarts_change_no_decision(tmp_path_factory, clock, requests):
    daemon, admitted = start(state := tmp_path_factory.mktemp("state")), []
    for pause, reboots, caller, ids in requests:
        clock.wall += pause
        if reboots:
            clock.booted = clock.wall - 5
            daemon = start(state)
        own = [(clock.wall - when, count) for when, who, count in admitted if who == caller]
        is_within = sum(age <= 60 for age, _ in own) < 2 and sum(n for age, n in own if age <= 3600) + ids <= 10
        assert admits(daemon, ids, caller) == is_within
        admitted += [(clock.wall, caller, ids)] * is_within
    assert len(list(state.glob("usage/*"))) <= 8


def test_a_clock_that_is_set_back_neither_frees_an_asker_nor_bars_it_for_long(tmp_path, clock):
    assert admits(start(tmp_path), 10)
    clock.wall -= 86400
    assert not admits(daemon := start(tmp_path), 1)
    clock.wall += 3601
    assert admits(daemon, 10)


@pytest.mark.parametrize("jump", [7200, -7200, 400 * 86400, -400 * 86400])
def test_a_clock_that_jumps_and_comes_back_gives_no_fresh_allowance(tmp_path, clock, jump):
    assert admits(daemon := start(tmp_path, policy := ClassifyPolicy(ids_per_hour=10)), 6)
    clock.wall, clock.booted = clock.wall + jump, clock.booted + jump
    assert admits(daemon, 3)
    clock.wall, clock.booted = clock.wall - jump, clock.booted - jump
    assert not admits(daemon := start(tmp_path, policy), 2) and admits(daemon, 1)


def test_a_line_with_a_changed_digit_is_not_believed(tmp_path, clock, caplog):
    assert admits(start(tmp_path), 1)
    [path] = tmp_path.glob("usage/*")
    path.write_bytes(path.read_bytes().replace(b'"ids":1', b'"ids":9'))
    assert admits(start(tmp_path), 9) and "cannot be read" in caplog.text


def test_a_line_that_was_cut_short_costs_only_itself(tmp_path, clock, caplog):
    assert admits(start(tmp_path), 4)
    [path] = tmp_path.glob("usage/*")
    path.write_bytes(path.read_bytes() + b'\n{"version":1,"ti\0\0\xff')
    assert admits(start(tmp_path), 4) and "cannot be read" in caplog.text
    clock.wall += 61
    assert not admits(start(tmp_path), 3) and admits(start(tmp_path), 2)


def test_a_later_releases_file_is_refused(tmp_path, clock):
    assert admits(start(tmp_path), 1)
    next(tmp_path.glob("usage/*")).write_text('{"version":2}')
    with pytest.raises(StorageError, match="Upgrade gridid3"):
        start(tmp_path)


def test_a_request_that_cannot_be_counted_is_not_answered(tmp_path):
    daemon = start(tmp_path)
    (tmp_path / "usage").touch()
    with pytest.raises(StorageError, match="Cannot write"):
        daemon.spend(PARTY, 1)


def test_nothing_is_stored_without_a_rate_limit(tmp_path):
    assert admits(start(tmp_path, ClassifyPolicy(max_ids=5)), 5) and not list(tmp_path.iterdir())
