from tests.support.daemons import TREE


def test_train_says_what_preparing_is_busy_with(grid):
    name, train = grid.train_until_held("p11", "prepare/values/union")
    train.says("Preparing for")
    assert "agreeing on values" in train.output or "finding bins" in train.output
    grid.order("p11")
    train.ends(0)
    assert grid.tree(name) == TREE
