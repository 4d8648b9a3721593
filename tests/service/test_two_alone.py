"""Two organisations boost and score between real daemons, with no helper. GRIDID3_KILLS sets the number of kills."""

import os

import numpy as np
import pytest

from partyd.client import layer_of
from partyd.trial.split import split_table
from tests.service.test_boosting import opened, score
from tests.support.boosting import sigmoid
from tests.support.daemons import HEADER, RECORDS, ROWS, Grid, pooled_file
from tests.support.dealing import deal_by_rule

BOOST = ("--learner", "boost", "--trees", "3", "--max-depth", "2", "--learning-rate", "1", "--l2", "1")


def check(grid, name, askers):
    model = opened(grid, name)
    model.replay(HEADER, list(ROWS.values()))
    for party, ids in askers.items():
        exact = sigmoid(model.margins(HEADER, [RECORDS[record] for record in ids]))[:, 0]
        found = [one.probabilities[model.classes[1]] for one in score(grid, party, name, ids)]
        assert np.abs(found - exact).max() <= 1 / 2048


@pytest.fixture(scope="module")
def two(tmp_path_factory):
    with Grid.split(tmp_path_factory.mktemp("two"), 2, 1) as grid:
        grid.model, grid.undisturbed = grid.train(*BOOST), grid.train(*BOOST)
        yield grid


def test_both_score_with_the_coordinator_off_also_after_one_has_restarted(two):
    with two.borrowed():
        two.stop("coordinator")
        check(two, two.model, dict.fromkeys(two.parties, RECORDS))
        two.restart("p11")
        check(two, two.model, dict.fromkeys(two.parties, RECORDS))


@pytest.mark.parametrize("seed", range(int(os.environ.get("GRIDID3_KILLS", 2))))
def test_a_random_kill_gives_a_model_that_passes_the_replay(two, seed):
    with two.borrowed():
        check(two, two.train_through_a_kill(seed, two.undisturbed, *BOOST), {"p21": RECORDS})


def test_two_organisations_in_two_layers(tmp_path):
    table, records = pooled_file(tmp_path / "t.csv", HEADER, ROWS), pooled_file(tmp_path / "r.csv", HEADER, RECORDS)
    shape = {"columns": 2, "layers": 2, "auto_join": True}
    split_table(table, records=records, label=HEADER[-1], id_column="id", out=tmp_path / "grid", **shape)
    deal_by_rule(tmp_path / "grid")
    with Grid(tmp_path / "grid") as grid:
        askers = {f"p{layer}{layer}": [one for one in RECORDS if layer_of(one, 2) == layer] for layer in (1, 2)}
        check(grid, grid.train(*BOOST), askers)
        assert "Boosting needs neither" in grid.fails("coordinator", "train", "tree")
