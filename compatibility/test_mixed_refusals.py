"""A party of today's protects its own table from a released peer, or refuses and names it."""

import pytest
import yaml

from compatibility.support.builds import TODAY
from compatibility.support.grid import COORDINATOR


@pytest.mark.parametrize("setting", ["min_overlap_rows", "min_bin_rows"])
def test_a_minimum_that_a_released_peer_cannot_keep_is_refused_naming_it(release, histories, tmp_path, setting):
    older = {"min_overlap_rows": "p11", "min_bin_rows": "p22"}[setting]  # in p21's layer, and in its column
    with histories["split"].grid.copy(tmp_path) as grid:
        config = yaml.safe_load(grid.config("p21").read_text())
        config["policy"][setting] = 5
        grid.config("p21").write_text(yaml.safe_dump(config))
        grid.run(dict.fromkeys(grid.members, TODAY) | {older: release})
        said = grid.command(COORDINATOR, "train", "bounded", status=1).stderr
    assert f"p21 sets `policy.{setting}`" in said and f"older release at {older}" in said
