"""An attempt keeps the config that it began with."""

import yaml

from tests.support.daemons import HEADER, TREE, Grid, edit_yaml, eventually, new_name


def test_a_config_taken_up_in_the_middle_counts_from_the_next_attempt(tmp_path):
    with Grid.split(tmp_path, 2, 1, helpers=1) as grid:
        name, train = grid.train_until_held("p11", "round-1")
        data = yaml.safe_load(grid.config("p11").read_text())["data"] | {"ignore": HEADER[:1]}
        edit_yaml(grid.config("p11"), data=data, policy={"auto_join": True, "max_depth": 1})
        eventually(lambda: grid.run("p11", "status") and "has taken up the changed" in grid.log("p11").read_text())
        grid.order("p11")
        train.ends(0)
        assert grid.tree(name) == TREE
        assert "--max-depth" in grid.fails("coordinator", "train", new_name())
