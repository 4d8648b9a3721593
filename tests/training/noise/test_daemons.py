"""Label noise and the bounds on what others bring, through the commands."""

import numpy as np
import pytest
import yaml
from msgspec.structs import replace

from partyd.base.errors import ConfigError
from partyd.config import load_config
from partyd.learners.boosting.loss import LogLoss
from partyd.learners.store import ModelStore
from partyd.model.label_noise import corrected
from partyd.service.checkpoint import read_own_table
from partyd.training.noise.secret import RECORD, SECRET
from tests.support.boosting import ask
from tests.support.daemons import HEADER, RECORDS, Grid, edit_yaml, invoke, new_name, pooled_file, read_csv

BOOST = ("--learner", "boost", "--trees", "2", "--max-depth", "2")


def with_keys(grid, party, section, **keys):
    edit_yaml(grid.config(party), **{section: yaml.safe_load(grid.config(party).read_text())[section] | keys})


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    grid = Grid.split(tmp_path_factory.mktemp("noise"), 3, 1)
    with_keys(grid, "p31", "data", label_epsilon=1)
    with_keys(grid, "p11", "policy", min_l2=2)
    with_keys(grid, "p21", "policy", max_other_tests=4)  # column 1 has 4 tests, and 5 values
    with grid:
        yield grid


def refusal(grid, *flags):
    return " ".join(grid.fails("coordinator", "train", new_name(), *flags).split())


def test_a_partner_gets_corrected_scores_and_their_likeliest_class(grid):
    model = grid.train(*BOOST)
    views = {party: ModelStore(grid.state(party)).load(model) for party in grid.parties}
    due = corrected(LogLoss().link(ask(views, HEADER, list(RECORDS.values()), "p11")), 1)
    header, *rows = read_csv(grid.ok("p11", "score", model, *RECORDS))
    np.testing.assert_allclose(np.array(rows)[:, 1:].astype(float), due, atol=1e-4)
    labels = grid.classify("p11", model, RECORDS).values()
    assert all(row[header.index(label) - 1] == row.max() for row, label in zip(due, labels, strict=True))
    truth = [header.index(row[-1]) - 1 for row in RECORDS.values()]
    loss = -np.log(due[np.arange(len(due)), truth]).mean()
    assert grid.json("p31", "evaluate", model)["log_loss"] == pytest.approx(loss, abs=1e-3)
    assert grid.json("p21", "report", model)["data"]["label_epsilon"] == 1


def test_the_draws_outlast_a_restart_and_a_lost_secret_stops_training(grid):
    def trained():
        return grid.ok("p31", "show", grid.train(*BOOST, "--seed", "1"), "--format", "json").partition('"party"')[2]

    first, secret = trained(), grid.state("p31") / SECRET
    secret.rename(backup := grid.folder / "backup")
    assert "lost the secret of its label noise" in refusal(grid, *BOOST)
    backup.rename(secret)
    record = (grid.state("p31") / RECORD).read_bytes()
    grid.restart("p31")
    assert trained() == first and (grid.state("p31") / RECORD).read_bytes() == record


def test_a_changed_epsilon_cannot_resume_a_session(grid):
    name, train = grid.train_until_held("p31", "round-2", *BOOST)
    with_keys(grid, "p31", "data", label_epsilon=3)
    grid.kill("p31")
    grid.order("p31")
    grid.restart("p31")
    assert "changed" in train.ends(1)
    with_keys(grid, "p31", "data", label_epsilon=1)
    grid.restart("p31")
    grid.ok("coordinator", "train", name)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ((*BOOST, "--weighted", "--l2", "1"), "Train without --weighted"),
        ((*BOOST, "--task", "regress"), "Train without --task regress"),
        ((*BOOST, "--l2", "1.9"), "needs --l2 2"),
        ((), "column 1 brings more values than its `policy.max_other_tests` of 4"),
    ],
)
def test_refusals(grid, flags, message):
    assert message in refusal(grid, *flags)


def test_split_gives_the_class_column_one_epsilon_for_all_its_tables(tmp_path):
    table = pooled_file(tmp_path / "table.csv", HEADER, RECORDS)
    words = ["split", table, "--id", "id", "--label", HEADER[-1], "--columns", 2, "--layers", 2, "--label-epsilon"]
    assert invoke("partyd", *words, "nan", "--out", tmp_path / "no").exit_code == 2
    assert invoke("partyd", *words, 0.5, "--table-without", "less", HEADER[3], "--out", tmp_path / "g").exit_code == 0
    paths = {name: tmp_path / "g" / name / "party.yaml" for name in ("p11", "p21", "p22")}
    assert [load_config(path).data.label_epsilon for path in paths.values()] == [None, 0.5, 0.5]
    assert load_config(paths["p22"]).named("less").label_epsilon == 0.5
    for other in (None, 2):
        edit_yaml(paths["p22"], tables={"less": {"label_epsilon": other}})
        with pytest.raises(ConfigError, match="One value holds for all tables"):
            load_config(paths["p22"])


def test_the_demo_shows_the_price(tmp_path):
    table = pooled_file(tmp_path / "table.csv", HEADER, RECORDS)
    words = ["demo", table, "--id", "id", "--columns", 1, "--layers", 2, "--label-epsilon", 2]
    assert "for classes" in invoke("partyd", *words, *BOOST, "--task", "regress").stderr
    assert "The price of label noise: accuracy" in invoke("partyd", *words).stdout


def test_a_join_or_a_grant_binds_epsilon(grid):
    data = load_config(grid.config("p31")).data
    assert len({read_own_table(replace(data, label_epsilon=epsilon))[1] for epsilon in (None, 1.0, 2.0)}) == 3
