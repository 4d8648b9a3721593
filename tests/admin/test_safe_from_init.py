"""A grid from `partyd init`, with no policy edited: a lender can work, and nobody can read the other's data."""

import json
import random
import shutil

import pytest

from partyd.config import load_config
from partyd.trial.ports import reserve_ports
from tests.support.daemons import Grid, edit_yaml, invoke, new_name, read_csv
from tests.support.session import as_csv

PEOPLE, CUSTOMERS = [f"t{n}" for n in range(1100)], [f"c{n}" for n in range(40)]
BOOST = ("--learner", "boost", "--trees", "2", "--max-depth", "2")


def ok(*words):
    result = invoke("partyd", *words)
    assert result.exit_code == 0, result.output


def write_tables(folder):
    draw = random.Random(5)
    for file, ids in (("data.csv", PEOPLE), ("records.csv", CUSTOMERS)):
        people = [(one, draw.choice("abc"), draw.choice("xy")) for one in ids]
        lender = [[one, debt, "bad" if late == "a" or draw.random() < 0.1 else "good"] for one, late, debt in people]
        (folder / "partner" / file).write_bytes(as_csv([["id", "late"], *(person[:2] for person in people)]))
        (folder / "lender" / file).write_bytes(as_csv([["id", "debt", "outcome"], *lender]))


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    folder = tmp_path_factory.mktemp("init")
    table = ["--id", "id"]
    options = {"coordinator": [], "notary": [], "partner": table, "lender": [*table, "--label", "outcome"]}
    at = {name: f"127.0.0.1:{port}" for name, port in zip(options, reserve_ports(4), strict=True)}
    seats = [
        {"name": name, "column": n, "layer": 1, "address": at[name]} for n, name in ((1, "partner"), (2, "lender"))
    ]
    helpers = [{"name": "notary", "address": at["notary"]}]
    for name in ("ca", *options):
        (folder / name).mkdir()
    file = {"version": 2, "coordinator": at["coordinator"], "parties": seats, "helpers": helpers}
    (folder / "ca/grid.yaml").write_text(json.dumps(file))
    ok("ca", "init", "--dir", folder / "ca")
    write_tables(folder)
    for name, words in options.items():
        own = folder / name
        for public in ("grid.yaml", "ca.pem"):
            shutil.copy(folder / "ca" / public, own)
        files = ["--data", own / "data.csv", "--records", own / "records.csv"] if words else []
        ok("init", name, "--dir", own, *words, *files)
        ok("ca", "sign", name, own / f"{name}.csr", "--dir", folder / "ca")
        ok("install", "--config", own / f"{'party' if name != 'coordinator' else name}.yaml", own / f"{name}.crt")
    with Grid(folder) as grid:
        grid.originals = {path: path.read_bytes() for kind in ("csv", "yaml") for path in folder.glob(f"*/*.{kind}")}
        yield grid


@pytest.fixture
def grid(running):
    with running.borrowed():
        yield running


def offer(grid, *terms):
    """The session, once all have joined, and what the partner was shown."""
    grid.ok("coordinator", "train", name := new_name(), *terms, "--detach")
    shown = {member: grid.ok(member, "join", name, "--yes") for member in grid.parties}
    return name, " ".join(shown["partner"].split())


def train(grid, *terms):
    name, _ = offer(grid, *terms)
    grid.ok("coordinator", "follow", name)
    return name


@pytest.fixture(scope="module")
def models(running):
    return train(running, *BOOST, "--validation", "0.2"), train(running, "--min-leaf-rows", "20")


@pytest.fixture(scope="module")
def scorer(running):
    return train(running, *BOOST)


def test_a_lender_tunes_evaluates_two_models_and_scores(grid, models):
    boosted = models[0]
    assert grid.json("lender", "report", boosted)["validation"]["auc"] > 0.8
    assert all(grid.json("lender", "evaluate", model)["accuracy"] > 0.8 for model in models)
    assert all(float(bad) > 0 for _, bad, _ in read_csv(grid.ok("lender", "score", boosted, *CUSTOMERS))[1:])


def test_a_partner_gets_no_score_and_no_label(grid, scorer):
    for verb in ("score", "classify"):
        assert "policy.classify.askers" in grid.fails("partner", verb, scorer, CUSTOMERS[0])


def test_a_partner_gets_no_label_from_a_tree_even_if_it_opens_its_own_policy(grid, models):
    assert "policy.classify.askers" in grid.fails("partner", "classify", models[1], CUSTOMERS[0])
    with grid.reconfigured(partner={"policy": {}}):
        assert "does not let partner classify" in grid.fails("partner", "classify", models[1], CUSTOMERS[0])


def test_a_partner_that_opens_its_own_policy_still_cannot_replay_attributes_under_other_ids(grid, scorer):
    grid.rewrite("partner", "records.csv", lambda rows: [*rows, ["made-up", "a"]])
    with grid.reconfigured(partner={"policy": {}}):
        assert "does not let partner classify" in grid.fails("partner", "score", scorer, CUSTOMERS[0])
        assert "does not let partner classify" in grid.fails("partner", "score", scorer, "made-up")


def test_a_lender_that_rewrites_its_records_gets_four_scores_of_a_person(grid, scorer):
    grid.rewrite("partner", "records.csv", lambda rows: [*rows, ["target", "a"]])
    answered = []
    with grid.reconfigured(lender={"policy": {}}):
        for debt in "xyxyxy":
            (grid.folder / "lender/records.csv").write_bytes(as_csv([["id", "debt"], ["target", debt]]))
            answered.append(bool(read_csv(grid.run("lender", "score", scorer, "target").stdout)[1][1]))
    assert answered == [True] * 4 + [False] * 2


def with_a_code_for_each(grid, values):
    grid.rewrite(
        "partner", "data.csv", lambda rows: [["id", "code"], *([one, f"v{n % values}"] for n, one in enumerate(PEOPLE))]
    )
    data = {"file": "data.csv", "id": "id", "kinds": {"code": "nominal"}}
    return grid.reconfigured(partner={"data": data})


def test_a_column_with_a_value_for_each_row_is_refused(grid):
    assert "needs --min-leaf-rows 20 or more" in grid.fails("coordinator", "train", new_name(), "--join-timeout", 20)
    with with_a_code_for_each(grid, len(PEOPLE)):
        name, shown = offer(grid, "--min-leaf-rows", "20")
        assert 'large share of the rows: "code" has 1,100' in shown
        assert "`policy.max_other_tests` of 1,000" in grid.run("coordinator", "follow", name).stdout
        grid.ok("coordinator", "cancel", name)
        grid.rewrite("partner", "data.csv", lambda rows: rows[:201])
        name = train(grid, "--min-leaf-rows", "20")
    assert "column 1 brings an attribute with 200 values for 200 rows" in grid.session("lender", name)["detail"]


def test_doctor_names_the_bounds_that_a_config_lacks_and_passes(grid):
    def bounds(member):
        (found,) = (one for one in grid.json(member, "doctor")["findings"] if one["check"] == "bounds")
        return json.dumps(found)

    assert not any("Not set" in bounds(member) for member in grid.parties)
    rules = load_config(grid.config("notary")).policy.classify
    assert (rules.askers, rules.max_ids) == (["lender"], 1000)
    edit_yaml(grid.config("partner"), policy={"min_l2": 5})
    named = bounds("partner")
    assert "policy.classify.askers" in named and "repeats_per_id" in named and "min_l2" not in named
