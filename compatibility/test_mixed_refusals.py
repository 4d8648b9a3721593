"""A party's minimums beside a released peer: a released setting still trains, and a new one names the peer."""

import yaml

from compatibility.support.builds import TODAY
from compatibility.support.grid import COORDINATOR


def run_with(grid, setting, older):
    config = yaml.safe_load(grid.config("p21").read_text())
    config["policy"][setting] = 5
    grid.config("p21").write_text(yaml.safe_dump(config))
    grid.run(dict.fromkeys(grid.members, TODAY) | older)


def test_a_least_overlap_still_trains_with_a_warning(release, histories, tmp_path):
    with histories["split"].grid.copy(tmp_path) as grid:
        run_with(grid, "min_overlap_rows", {"p11": release})
        grid.command(COORDINATOR, "train", "bounded", "--max-depth", "1")
        assert "older release at p11" in grid.command("p21", "sessions").stdout


def test_a_least_bin_that_a_released_peer_cannot_keep_is_refused_naming_it(release, histories, tmp_path):
    with histories["split"].grid.copy(tmp_path) as grid:
        run_with(grid, "min_bin_rows", {"p22": release})
        said = grid.command(COORDINATOR, "train", "bounded", status=1).stderr
    assert "p21 sets `policy.min_bin_rows`" in said and "older release at p22" in said
