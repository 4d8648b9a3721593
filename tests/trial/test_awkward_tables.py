"""Lenders' tables, on a real grid with the policy that `partyd init` writes."""

import random

import pytest
import yaml

from partyd.admin.templates import OwnTable, config_text
from tests.support.daemons import Grid, edit_yaml

HEADER = ["balance", "payments", "months", "late"]


def people(count, seed):
    """A few overdrafts stand below many zeros, a few have paid nothing, and the longest delays are very rare."""
    draw, rows = random.Random(seed), {}
    for n in range(count):
        balance = -draw.randrange(1, 90) if n % 40 == 0 else draw.randrange(1, 900) if n % 9 == 0 else 0
        payments = 0 if n % 40 == 20 else draw.randrange(1, 4)
        months = 20 + n if n < 3 else draw.randrange(17) if n % 2 else 0
        rows[f"{seed}-{n}"] = [balance, payments, months, "yes" if balance < 0 or payments == 0 else "no"]
    return rows


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    grid = Grid.split(
        tmp_path_factory.mktemp("awkward"), 3, 1, header=HEADER, rows=people(600, 1), records=people(200, 2)
    )
    policy = yaml.safe_load(config_text("p11", OwnTable("table.csv", "id"), grid.file))["policy"]
    for party in grid.file.names:
        edit_yaml(grid.config(party), policy=policy)
    with grid:
        yield grid


def boost(grid, name):
    """Returns what the class party's operator was shown."""
    grid.ok("coordinator", "train", name, "--learner", "boost", "--trees", "3", "--detach")
    shown = [grid.ok(party, "join", name, "--yes", "--details") for party in grid.file.names]
    grid.ok("coordinator", "follow", name)
    return " ".join(shown[-1].split())


def test_default_bins_train_under_that_policy_and_tell_rare_numbers_from_common_ones(grid):
    assert "likely slip" not in boost(grid, "plain")
    assert grid.json("p31", "evaluate", "plain")["auc"] == 1


def test_a_copy_of_the_label_is_told_at_every_step(grid):
    for file in ("data.csv", "records.csv"):
        grid.rewrite(
            "p31", file, lambda rows: [[*row, {"yes": "court", "no": "paid"}.get(row[-1], "status")] for row in rows]
        )
    shown = boost(grid, "leaky")
    assert "Our data: A likely slip" in shown
    for text in (grid.ok("p31", "check"), shown, grid.log("p31").read_text()):
        assert '"status" alone gives the label "late"' in text
    assert "the label under another name" in grid.run("p31", "evaluate", "leaky").stderr
    others = [grid.log(member).read_text() + str(grid.session(member, "leaky")) for member in ("p11", "coordinator")]
    assert not any("alone gives" in text for text in others)
