"""`evaluate` beside a party that serves."""

import pytest
import yaml

from tests.support.daemons import RECORDS, Grid, edit_yaml, read_csv
from tests.support.session import as_csv


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with Grid.split(tmp_path_factory.mktemp("evaluating"), 2, 1, helpers=1) as grid:
        grid.model = grid.train()
        yield grid


@pytest.fixture
def grid(running):
    with running.borrowed():
        yield running


def test_more_records_than_the_quota_spend_none_of_it(grid):
    with grid.reconfigured(p21={"policy": {"classify": {"max_ids": 10, "ids_per_hour": 20}}}):
        told = grid.fails("p21", "evaluate", grid.model)
        grid.ok("p21", "classify", grid.model, *list(RECORDS)[:10])
    assert "This needs 24, and 20 would fit" in told


def test_labels_and_answers_come_from_the_file_that_the_config_now_names(grid):
    config, before = grid.config("p21"), grid.json("p21", "evaluate", grid.model)
    header, *rows = read_csv((config.parent / "records.csv").read_text())
    others = [[row[0], *other[1:]] for row, other in zip(rows, reversed(rows), strict=True)]
    (config.parent / "june.csv").write_bytes(as_csv([header, *others]))
    edit_yaml(config, data=yaml.safe_load(config.read_text())["data"] | {"records": "june.csv"})
    at_once = grid.json("p21", "evaluate", grid.model)
    grid.restart("p21")
    assert at_once == grid.json("p21", "evaluate", grid.model) != before
