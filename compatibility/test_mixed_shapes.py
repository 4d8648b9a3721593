"""ID3 on the grids that the first release lacked: two parties side by side, with a helper, and with dealt IDs."""

import pytest

from compatibility.support import setups
from compatibility.support.builds import TODAY, skip_unless
from compatibility.support.comparing import assert_none, differences
from compatibility.support.history import MODEL, asked_ids

HELPERS, DEALING = "partyd split --helpers exists", "grid.yaml.dealing exists"


# Only the first prunes: in a07dca5 a helper fails at a node where no attribute is significant.
@pytest.mark.parametrize(
    ("helpers", "flag", "patterns"),
    [(0, "--significance=0.05", ["R RT", "T TR"]), (1, "--max-depth=2", ["R TT R", "T RR T"])],
    ids=["alone", "with a helper"],
)
def test_two_parties_side_by_side_train_the_same_tree(release, surface, helpers, flag, patterns, tmp_path):
    skip_unless(surface, HELPERS)
    with setups.side_by_side(release, tmp_path, helpers) as grid:
        grid.run_all(release)
        trained = grid.train(MODEL, flag)
        assert trained["protocol"] == "sealed" and trained["depth"] > 1
        trees, answers = grid.trees(MODEL), grid.ask(release, "p11", MODEL, asked_ids(grid, "p11"))
        for pattern in patterns:
            grid.mix(release, pattern)
            grid.train(name := pattern.replace(" ", "-"), flag)
            assert grid.trees(name) == trees
            assert grid.ask(grid.builds["p11"], "p11", name, asked_ids(grid, "p11")) == answers


def test_both_builds_deal_each_id_to_the_same_layer(release, surface, histories, tmp_path):
    skip_unless(surface, DEALING)
    with setups.dealt(release, tmp_path) as grid:
        ids = grid.record_ids("p11")
        layers = grid.json("p11", "layer", *ids, build=release)
        assert {one["party"] for one in layers} == set(grid.parties)
        assert_none(differences(layers, grid.json("p11", "layer", *ids, build=TODAY)), "`partyd layer` differs:")
        grid.mix(release, "T R T")
        grid.train(MODEL)
        assert grid.trees(MODEL) == histories["init"].trees  # which come from the same table, split in turns
