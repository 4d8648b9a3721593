"""A party's minimums beside a released peer: a released setting still trains, and a new one names the peer."""

from compatibility.support.builds import TODAY, skip_if, skip_unless
from compatibility.support.grid import COORDINATOR

# A release that has this key also keeps its peers' minimums.
MINIMUMS = "party.yaml.policy.min_bin_rows exists"


def run_with(grid, setting, older):
    grid.configure("p21", "policy", **{setting: 5})
    grid.run(dict.fromkeys(grid.members, TODAY) | older)


def test_a_least_overlap_still_trains_with_a_warning(release, surface, histories, tmp_path):
    skip_if(surface, MINIMUMS)
    with histories["split"].grid.copy(tmp_path) as grid:
        run_with(grid, "min_overlap_rows", {"p11": release})
        grid.command(COORDINATOR, "train", "bounded", "--max-depth", "1")
        assert "older release at p11" in grid.command("p21", "sessions").stdout


def test_a_least_bin_that_a_released_peer_cannot_keep_is_refused_naming_it(release, surface, histories, tmp_path):
    skip_if(surface, MINIMUMS)
    with histories["split"].grid.copy(tmp_path) as grid:
        run_with(grid, "min_bin_rows", {"p22": release})
        said = grid.command(COORDINATOR, "train", "bounded", status=1).stderr
    assert "p21 sets `policy.min_bin_rows`" in said and "older release at p22" in said


def test_a_release_that_keeps_minimums_trains_without_a_warning(release, surface, histories, tmp_path):
    skip_unless(surface, MINIMUMS)
    with histories["split"].grid.copy(tmp_path) as grid:
        grid.configure("p21", "policy", min_overlap_rows=5)
        run_with(grid, "min_bin_rows", {"p11": release, "p22": release})
        grid.train("bounded", "--max-depth", "1")
        assert "older release" not in grid.command("p21", "sessions").stdout
