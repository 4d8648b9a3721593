"""Boosting and scoring between real daemons. GRIDID3_KILLS sets the number of runs with a random kill."""

import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import yaml

from partyd.admin.local import own_client
from partyd.client import Denied, GridError, Unreachable
from partyd.config import load_config
from partyd.learners.store import ModelStore
from tests.support.boosting import OpenModel, sigmoid
from tests.support.daemons import HEADER, MARK, RECORDS, ROWS, new_name

BOOST = ("--learner", "boost", "--trees", "4", "--max-depth", "3", "--learning-rate", "1", "--l2", "1")


def opened(grid, name):
    return OpenModel.of(ModelStore(grid.state(party)).load(name) for party in grid.parties)


def score(grid, party, name, ids):
    with own_client(load_config(grid.config(party))) as client:
        return client.score(name, ids)


def check(grid, name):
    """The model passes the replay, and each trio's shares give its scores."""
    model = opened(grid, name)
    model.replay(HEADER, list(ROWS.values()))
    for party, layer in [("p11", 1), ("p22", 2)]:
        ids = grid.ids(layer)
        exact = sigmoid(model.margins(HEADER, [RECORDS[record] for record in ids]))[:, 0]
        found = [one.probabilities[model.classes[1]] for one in score(grid, party, name, ids)]
        assert np.abs(found - exact).max() <= 1 / 2048


@pytest.fixture(scope="module")
def boosted(shared_grid):
    return shared_grid.train(*BOOST)


def test_the_summary_and_the_model(grid):
    summary = grid.json("coordinator", "train", name := new_name(), *BOOST)
    facts = {"learner": "boost", "trees": 4, "protocol": "sealed", "decision_nodes": 28, "leaves": 32, "depth": 3}
    assert summary.items() >= facts.items()
    check(grid, name)


def test_scoring_needs_no_coordinator_and_survives_restarts(grid, boosted):
    before = score(grid, "p21", boosted, grid.ids(1))
    grid.stop("coordinator")
    grid.restart("p11", "p12")
    assert score(grid, "p21", boosted, grid.ids(1)) == before
    likeliest = {one.id: max(one.probabilities, key=one.probabilities.get) for one in before}
    assert grid.classify("p11", boosted, grid.ids(1)) == likeliest


def test_ids_come_back_in_order_and_a_lacking_one_names_the_party(grid, boosted):
    first, second, *_ = grid.ids(1)
    grid.rewrite("p21", "records.csv", lambda rows: [row for row in rows if row[0] != second])
    scores = score(grid, "p11", boosted, [second, first, "nobody", first])
    assert [(one.id, one.missing_at) for one in scores] == [
        *[(second, "p21"), (first, None), ("nobody", "p11"), (first, None)]
    ]
    assert [one.probabilities is None for one in scores] == [True, False, True, False]
    assert score(grid, "p11", boosted, []).classes == scores.classes == tuple(opened(grid, boosted).classes)


def test_each_party_applies_its_policy_and_a_borrowed_one_only_records(grid, boosted):
    policy = {"classify": {"askers": ["p11"], "max_ids": 3}}
    with grid.reconfigured(p21={"policy": policy}, p12={"policy": {"classify": {"askers": []}}}):
        asked = grid.json("p12", "audit", boosted)["classify"].get("p11", {}).get("ids", 0)
        with pytest.raises(Denied, match="p21 allows p11 3 IDs in one request"):
            score(grid, "p11", boosted, grid.ids(1))
        new, trained = score(grid, "p11", boosted, [grid.ids(1)[0], grid.ids(1, ROWS)[0]])
        assert new.probabilities and (trained.probabilities, trained.missing_at, trained.withheld) == (
            None,
            "p21",
            True,
        )
        assert grid.json("p12", "audit", boosted)["classify"]["p11"]["ids"] >= asked + 2


def test_a_borrowed_party_applies_its_rates_only_under_a_config_of_this_release(grid, boosted):
    ids, rates = grid.ids(1)[:2], {"max_ids": 1, "ids_per_hour": 1, "requests_per_minute": 1}

    def set_rules(**more):
        """The daemon takes up a changed policy at once, if something follows it in the file."""
        config = yaml.safe_load(grid.originals[grid.config("p12")]) | {"policy": {"classify": rates | more}}
        grid.config("p12").write_text(yaml.safe_dump(config, explicit_end=True))

    set_rules()
    for _ in range(2):
        assert all(one.probabilities for one in score(grid, "p11", boosted, ids))
    with pytest.raises(Denied, match="p12 allows p12 1 IDs in one request"):
        score(grid, "p12", boosted, grid.ids(2)[:2])
    for key in ({"answers": ["label", "score"]}, {"margin_step": 1 / 256}, {"repeats_per_id": 4}):
        set_rules(**key)
        with pytest.raises(Denied, match="p12 allows p11 1 IDs in one request"):
            score(grid, "p11", boosted, ids)
    assert score(grid, "p11", boosted, ids[:1])[0].probabilities  # what was not bounded was not counted
    grid.config("p12").write_bytes(grid.originals[grid.config("p12")])
    grid.restart("p12")


def test_a_lost_member_of_the_trio_is_named_and_scoring_recovers(grid, boosted):
    before = score(grid, "p11", boosted, grid.ids(1))
    grid.kill("p12")
    with pytest.raises(Unreachable, match="p12"):
        score(grid, "p11", boosted, grid.ids(1))
    grid.start("p12")
    assert score(grid, "p11", boosted, grid.ids(1)) == before


def test_many_queries_at_once_during_training(grid, boosted):
    ids = grid.ids(1)
    expected, train = score(grid, "p11", boosted, ids), grid.begin("coordinator", "train", new_name(), *BOOST)
    with ThreadPoolExecutor(6) as pool:
        found = pool.map(lambda n: score(grid, ["p11", "p21"][n % 2], boosted, [ids[n]])[0], range(len(ids)))
    assert list(found) == expected
    train.ends(0)


def test_an_id3_model_gives_no_scores(grid, model):
    with pytest.raises(GridError, match="gives labels only"):
        score(grid, "p11", model, grid.ids(1))


def test_no_name_value_or_label_leaves_its_column(grid):
    for party in grid.parties:
        for path in (grid.folder / party).glob("to-*"):
            path.unlink()
        grid.order(party, "record")
    grid.train(*BOOST)
    for path in grid.folder.glob("*/to-*"):
        sender, receiver = path.parent.name, path.name.removeprefix("to-")
        assert (sender[1] == receiver[1] and receiver != "coordinator") or MARK.encode() not in path.read_bytes(), path
    assert len(list(grid.folder.glob("*/to-*"))) == 4 * 5


@pytest.fixture(scope="module")
def undisturbed(shared_grid):
    return shared_grid.train(*BOOST)


@pytest.mark.parametrize("seed", range(int(os.environ.get("GRIDID3_KILLS", 3))))
def test_a_random_kill_gives_a_model_that_passes_the_replay(grid, undisturbed, seed):
    check(grid, grid.train_through_a_kill(seed, undisturbed, *BOOST))


def test_a_seeded_session_that_is_killed_and_resumed_gives_the_same_model(grid):
    terms = *BOOST, "--seed", "7", "--sample-tests", "0.8"
    whole = grid.train(*terms)
    name, train = grid.train_until_held("p21", "round-3", *terms)
    grid.kill("p21")
    grid.order("p21")
    grid.start("p21")
    train.says("Resuming after round 2")
    train.ends(0)
    first, second = ([(tests, leaves.tolist()) for tests, leaves in opened(grid, one).trees] for one in (whole, name))
    assert first == second


def test_a_kill_while_the_model_is_stored_leaves_shares_that_still_agree(grid):
    grid.order("p22", "save kill")
    grid.fails("coordinator", "train", name := new_name(), *BOOST, "--lost-timeout", "0")
    grid.order("p22")
    grid.restart("p22")
    assert "was begun with --learner boost" in grid.fails("coordinator", "train", name, "--learner", "id3")
    grid.ok("coordinator", "train", name)
    check(grid, name)
