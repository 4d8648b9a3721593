"""A grant covers no session with a released member, and a released `join` accepts no term that it cannot show."""

import time

from compatibility.support.boosted import BOOST
from compatibility.support.grid import COORDINATOR, START_SECONDS
from compatibility.support.setups import HELPED


def test_beside_a_released_member_a_session_waits_for_join(release, boosted, tmp_path):
    with boosted(HELPED).grid.copy(tmp_path) as grid:
        grid.configure("p11", "policy", auto_join=False)
        grid.mix(release, "T TR T")
        grid.command("p11", "grant", "tune", "--purpose=Tuning", "--yes")
        grid.command(COORDINATOR, "train", "tune-1", *BOOST, "--detach")
        deadline = time.monotonic() + START_SECONDS
        while not any("older release: p21" in one["detail"] for one in grid.json("p11", "sessions", build=release)):
            assert time.monotonic() < deadline
        assert grid.json("p11", "grants")[0]["sessions"] == []
        grid.command("p11", "join", "tune-1", "--yes", build=release)
        assert grid.json(COORDINATOR, "follow", "tune-1")["state"] == "finished"

        grid.mix(release, "T TT T")
        grid.command(COORDINATOR, "train", "seeded", *BOOST, "--seed=1", "--detach")
        assert "cannot show" in grid.command("p11", "join", "seeded", "--yes", build=release, status=1).stderr
