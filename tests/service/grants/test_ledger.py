"""A grant's record: its scope, its clock and its file."""

import time

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from partyd.service.audit import AuditLog
from partyd.service.grants import id_marks
from partyd.service.grants.ledger import Ledger
from partyd.service.grants.scope import ALLOWABLE, samples, why_outside
from partyd.service.grants.store import Grant
from partyd.terms.declared import BUILDING_TERMS
from partyd.terms.session import draw_up
from partyd.wire.pb.operator_pb2 import Scope
from partyd.wire.pb.session_pb2 import TrainRequest
from tests.support.world import World, make_grid

GRID = make_grid(3, 1)
HOUR = 3600


def scope(**changes):
    bounds = {"max_trees": 50, "max_depth": 4, "max_bins": 32, "sessions": 3, "attempts": 6, "task": "classify"}
    return Scope(prefix="tune", purpose="x", until=time.time() + HOUR, grid_digest=GRID.digest, **bounds | changes)


def terms(name="tune-1", learner="boost", **options):
    return draw_up(TrainRequest(name=name, learner=learner, **options), GRID)


def started(state, grid=GRID):
    return Ledger(state, grid, AuditLog(state))


@pytest.fixture
def ledger(tmp_path):
    (ledger := started(tmp_path)).give(scope())
    assert isinstance(started(tmp_path).covering(terms()), Grant)
    return ledger


def move_clock(monkeypatch, seconds):
    real = time.time
    monkeypatch.setattr(time, "time", lambda: real() + seconds)


@pytest.mark.parametrize(
    ("options", "why"),
    [
        ({"learner": "id3"}, "--learner boost"),
        ({"task": "regress"}, "--task classify"),
        ({"trees": 51}, "--trees 50 or less"),
        ({"max_depth": 5}, "--max-depth 4 or less"),
        ({"bins": 33}, "--bins 32 or less"),
        ({"table": ["3=wide"]}, "table wide of column 3"),
        *((ways[0], "does not allow") for ways in ALLOWABLE.values()),
        ({"explain": True}, "does not allow --explain"),
    ],
)
def test_terms_beyond_the_scope_are_not_covered(ledger, options, why):
    assert why in ledger.covering(terms(**options))


def test_naming_a_columns_table_leaves_its_main_one_out():
    assert "table data of column 2" in why_outside(scope(tables=["2=wide"]), terms(), GRID)
    assert why_outside(scope(tables=["2=wide"]), terms(table=["2=wide"]), GRID) is None


def test_another_name_is_no_business_of_the_grant(ledger):
    assert ledger.covering(terms("tun")) == ""


def test_what_is_shown_has_every_term_that_is_allowed():
    shown = list(samples(scope(allow=ALLOWABLE, tables=["2=wide"]), GRID))
    for term in BUILDING_TERMS:
        assert {term.is_set(one) for one in shown} == {term.name != "explain", False}  # which no grant covers
    assert {one.validation for one in shown} == {"", "0.2", "marked"}


def test_an_expired_grant_stays_so_when_the_clock_goes_back(ledger, tmp_path, monkeypatch):
    move_clock(monkeypatch, HOUR + 1)
    assert "it ran until" in ledger.covering(terms())
    monkeypatch.undo()
    assert "it ran until" in started(tmp_path).covering(terms())


def test_setting_the_clock_back_gains_no_time_and_ends_a_grant_at_a_restart(ledger, tmp_path, monkeypatch):
    before = ledger.now()
    move_clock(monkeypatch, -HOUR)
    assert ledger.now() >= before - 1
    assert "the clock went back" in started(tmp_path).covering(terms())


def test_another_grid_file_ends_it_for_good(ledger, tmp_path):
    assert not started(tmp_path, make_grid(4, 1)).live()
    assert "the grid file changed" in ledger.covering(terms())


def test_a_file_under_another_prefix_grants_nothing(ledger, tmp_path):
    (tmp_path / "grants/tune.json").rename(tmp_path / "grants/t.json")
    assert "grants nothing" in ledger.covering(terms())


def test_no_damage_changes_what_is_granted(ledger, tmp_path):
    content, whole = (path := tmp_path / "grants/tune.json").read_bytes(), ledger.live()

    @settings(max_examples=300, derandomize=True, deadline=None)
    @given(st.integers(0, len(content) - 1), st.sampled_from([b"", b"9", b"0", b"x", b'"', b"\xff"]))
    def check(place, byte):
        path.write_bytes(content[:place] + byte + content[place + 1 :])
        assert ledger.live() in ([], whole)

    check()


def test_a_mark_tells_only_whether_one_table_changed_under_one_grant(tmp_path):
    def mark(ids="abc", grant=5, table="data", asker="p11", state="one"):
        def exchange(ctx):
            held = grant if ctx.me == asker else 0
            return id_marks.exchange(ctx, GRID, tmp_path / state / ctx.me, grant=held, table=table, ids=list(ids))

        found = World().run(GRID.members, exchange)
        assert [member for member, marks in found.items() if marks] == [asker]
        return found[asker]["p31"]

    assert mark() == mark("cab")
    others = [mark("abd"), mark(["ab", "c"]), mark(grant=6), mark(table="wide"), mark(asker="p21"), mark(state="two")]
    assert len({mark(), *others}) == 7
