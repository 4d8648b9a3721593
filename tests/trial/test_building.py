"""The options of `split` and `demo` for building a model, and the demo's columns alone under those terms."""

import csv
import re
from hashlib import sha256
from pathlib import Path

import numpy as np
import pytest
import yaml
from click.testing import CliRunner
from msgspec.structs import replace

from partyd.cli import main
from partyd.config import load_config
from partyd.table import Domain, ReadSettings, read_table
from partyd.trial.alone import boosted_alone
from partyd.trial.pooled import read_pooled
from tests.learners.by_hand import boosted_views

KEYS = "--weight w --validation-column late --increasing A --decreasing c"
ROWS = 1500


@pytest.fixture(autouse=True)
def table(tmp_path, monkeypatch):
    """The class rises with a and falls with c. In the late rows, and those of no weight, it is the other way round."""
    monkeypatch.chdir(tmp_path)
    dice = np.random.default_rng(0)
    rows = []
    for number, (a, b, c) in enumerate(dice.integers(10, size=(ROWS, 3)).tolist()):
        weight, is_late = [0, 0.5, 2][number % 3], number % 7 == 0
        is_high = a - c + dice.normal() > 0
        rows.append([a, weight, b, c, "yes" if is_high != (is_late or not weight) else "no", "yes" * is_late])
    write("table.csv", rows)
    return rows


def write(path, rows):
    with open(path, "w", newline="") as file:
        csv.writer(file).writerows([["a", "w", "b", "c", "class", "late"], *rows])


def run(line):
    return CliRunner().invoke(main, line, catch_exceptions=False, env={"COLUMNS": "200"})


def split(options):
    return run(f"split table.csv --label class --columns 3 --layers 2 --out grid {options}")


def test_each_key_goes_only_to_the_party_that_holds_its_column(table):
    assert split(f"{KEYS} --records table.csv --table-without lean a --table-without lean b").exit_code == 0
    first, second, last = (load_config(Path(f"grid/p{column}2/party.yaml")) for column in "123")
    assert [(one.data.weight, one.data.validation, one.data.monotone) for one in (first, second, last)] == [
        (None, None, {"A": "increasing"}),
        (None, None, {}),
        ("w", "late", {"c": "decreasing"}),
    ]
    assert (first.tables["lean"].ignore, first.tables["lean"].monotone) == (["a"], {})
    assert (second.tables["lean"].ignore, last.tables) == (["b"], {})
    assert Path("grid/p12/data.csv").read_text().startswith("id,a\n")
    held = read_table(last.data.file, last.data, last.data.id, last.data.label)
    weights = held.notes["weight"]
    assert [column.name for column in held.attributes] == ["c"]
    assert [float(weights.texts[code]) for code in weights.codes] == [table[int(one) - 1][1] for one in held.ids]


def test_without_the_options_no_config_has_the_keys():
    assert split("").exit_code == 0
    config = yaml.safe_load(Path("grid/p31/party.yaml").read_text())
    assert not {"weight", "validation", "monotone", "tables"} & {*config, *config["data"]}


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ("--weight class", "--label and --weight name the same column"),
        ("--weight w --validation-column W", "--weight and --validation-column name the same column"),
        ("--weight heavy", "Correct --weight"),
        ("--weight late", "number from 0 to 1,000"),
        ("--validation-column b", "needs yes or no"),
        ("--increasing a --decreasing A", "both name a"),
        ("--increasing z", '--increasing or --decreasing names "z", which is not an attribute'),
        ("--increasing late", "not a number or a date"),
        ("--weighted", "Name it with --weight"),
        ("--monotone", "--increasing or --decreasing"),
        ("--validation marked", "Name it with --validation-column"),
        ("--validation 0.2 --validation-column late", "not both"),
        ("--table 1=lean", "--table-without lean COL"),
        ("--table 1=lean --table-without lean c", "Column 1 has no table named lean"),
        ("--table-without lean z", '"z", which is not an attribute'),
        ("--table-without ../lean a", "A name has"),
    ],
)
def test_the_demo_refuses_what_cannot_work_before_anything_starts(options, reason):
    result = run(f"demo table.csv --label class --learner boost --out grid {options}")
    assert result.exit_code and reason in result.output and "Starting" not in result.output, result.output
    assert not list(Path("grid").glob("*"))


def alone(path, settings, kept=3, **terms):
    """Each column's scores for every row of table.csv."""
    columns = {at: [Domain.of(name, [], kind="number", edges=range(9))] for at, name in enumerate("ac", 1)}
    views = boosted_views(columns, layers=1, trees=kept)[0].values()
    options = {"trees": 3, "max_depth": 2, "learning_rate": 0.5, "l2": 1.0} | terms
    training, records = (read_pooled(Path(one), settings, None, "class") for one in (path, "table.csv"))
    found = boosted_alone([replace(view, options=view.options | options) for view in views], training, records)
    return {name: one.chances[:, 1] for name, one in found.items()}


def same(first, second):
    return first.keys() == second.keys() and all(np.abs(first[key] - second[key]).max() < 0.02 for key in first)


@pytest.mark.parametrize("validation", ["marked", 0.5])
def test_a_column_alone_has_the_grids_rows_and_as_many_trees_as_it_kept(table, validation):
    def is_held_out(number, row):
        return row[-1] if validation == "marked" else sha256(f"0:{number}".encode()).digest()[0] < 128

    write("rest.csv", [row for number, row in enumerate(table, 1) if not is_held_out(number, row)])
    settings = ReadSettings(validation="late")
    found = alone("table.csv", settings, trees=50, validation=validation, early_stopping=5)
    assert same(found, alone("rest.csv", settings)) and not same(found, alone("table.csv", settings))


def test_a_column_alone_has_the_grids_weights(table):
    write("repeated.csv", [row for row in table for _ in range(int(2 * row[1]))])
    settings = ReadSettings(weight="w")
    found = alone("table.csv", settings, weighted=True)
    assert same(found, alone("repeated.csv", settings, l2=2.0)) and not same(found, alone("table.csv", settings))


def test_a_column_alone_has_the_grids_constraints(table):
    settings, order = ReadSettings(weight="w", monotone={"a": "decreasing"}), np.argsort([row[0] for row in table])
    free, bound = (alone("table.csv", settings, weighted=True, **terms) for terms in ({}, {"monotone": True}))
    assert np.diff(free["column 1"][order]).max() > 0.05 and np.diff(bound["column 1"][order]).max() <= 0


def test_a_column_that_is_left_out_does_not_stand_alone():
    assert list(alone("table.csv", ReadSettings(), without_column=[1])) == ["column 2"]


def test_the_demo_builds_a_model_with_every_option():
    terms = "--trees 12 --early-stopping 2 --seed 3 --sample-tests 0.9 --keep-unmatched --without-column 2"
    tables = "--table-without lean c --table 3=lean"
    result = run(f"demo table.csv --label class --learner boost --layers 1 --out grid {KEYS} {terms} {tables}")
    assert result.exit_code == 0, result.output
    assert "1 of depth 4, kept of 3 grown" in result.output  # the marked rows contradict the others
    marked = sum(number % 7 == 0 and number % 5 != 4 for number in range(ROWS))
    assert f"Validation on {marked} of the rows" in result.output and "▲" in result.output
    assert re.findall(r"column (\d) alone", result.output) == ["1", "3"]
    told = run("report demo --config grid/p31/party.yaml").stdout
    assert all(words in told for words in ("--weighted", "--monotone", "--validation marked", "`tables.lean`"))
