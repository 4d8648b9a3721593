"""A model that was trained with --keep-unmatched, between real daemons. p21's records are in SQLite."""

import json
import random
import sqlite3
from contextlib import closing

import numpy as np
import pytest
import yaml

from partyd.admin.local import own_client
from partyd.config import load_config
from partyd.learners.store import ModelStore
from partyd.service.queries.unmatched import FILLED, HELD, LACKING, WITHHELD, tell_asker
from tests.learners.export.opened import boosted_scores, run_onnx
from tests.support.daemons import Grid, edit_yaml, invoke, read_csv
from tests.support.uniform import looks_uniform
from tests.support.world import World

HEADER = ["amount", "visits", "region", "class"]
OWNERS = ["p11", "p21", "p31"]
BOOST = ("--learner", "boost", "--trees", "4", "--max-depth", "3", "--bins", "4")


def lacks(record):
    """The first two parties each lack a third of the people, and both lack some."""
    number = int(record[1:])
    return [party for party, lacking in [("p11", number % 3 == 0), ("p21", number % 9 < 3)] if lacking]


def people(prefix, count):
    draw, rows = random.Random(prefix), {}
    for number in range(count):
        amount, visits, region = draw.randrange(100), draw.randrange(4), draw.choice("ns")
        risk = (amount > 50) + (visits > 1) + (region == "n") + len(lacks(f"{prefix}{number}"))
        rows[f"{prefix}{number}"] = [str(amount), str(visits), region, "yes" if risk > 2 else "no"]
    return rows


ROWS, RECORDS = people("t", 270), people("r", 18)


def as_held(record):
    cells = zip(HEADER, OWNERS, RECORDS[record], strict=False)
    return {name: "" if owner in lacks(record) else cell for name, owner, cell in cells}


@pytest.fixture(scope="module")
def layer(tmp_path_factory):
    grid = Grid.split(tmp_path_factory.mktemp("unmatched"), 3, 1, header=HEADER, rows=ROWS, records=RECORDS)
    for party in OWNERS:
        for file in ("data.csv", "records.csv"):
            grid.rewrite(party, file, lambda rows, me=party: [rows[0], *(r for r in rows[1:] if me not in lacks(r[0]))])
        config = yaml.safe_load(grid.config(party).read_text())
        edit_yaml(grid.config(party), policy=config["policy"] | {"classify": {"facts": True}})
    grid.rewrite("p11", "records.csv", lambda rows: [*rows, ["stranger", "5"]])
    grid.rewrite("p31", "records.csv", lambda rows: [*rows, ["twice", "n", "no"], ["unsure", "n", "no"]])
    with closing(sqlite3.connect(grid.folder / "p21/crm.db")) as database, database:
        rows = read_csv((grid.folder / "p21/records.csv").read_text())[1:]
        database.execute("create table people (id text, visits text)")
        faulty = [("twice", "1"), ("twice", "2"), ("unsure", "1,001")]
        database.executemany("insert into people values (?, ?)", [*rows, *faulty])
    data = yaml.safe_load(grid.config("p21").read_text())["data"]
    del data["records"]
    edit_yaml(grid.config("p21"), data=data | {"database": "sqlite:///crm.db", "records_query": "select * from people"})
    with grid:
        yield grid


@pytest.fixture(scope="module")
def model(layer):
    name = layer.train(*BOOST, "--keep-unmatched")
    assert all(ModelStore(layer.state(party)).load(name).used_attributes for party in OWNERS)
    return name


def score(layer, party, model, ids, **options):
    with own_client(load_config(layer.config(party))) as client:
        return client.score(model, ids, **options)


def assembled(layer, model, folder, form):
    parts = [folder / f"{party}-{form}.part" for party in OWNERS]
    for party, part in zip(OWNERS, parts, strict=True):
        layer.ok(party, "export", model, "--out", part)
    assert invoke("partyd", "assemble", *parts, "--format", form, "--out", folder / form).exit_code == 0
    return (folder / form).read_bytes()


def test_every_asker_gets_what_the_exported_model_gives_for_gaps(layer, model, tmp_path):
    opened, held = json.loads(assembled(layer, model, tmp_path, "json")), list(map(as_held, RECORDS))
    due = np.array([boosted_scores(opened, record) for record in held])
    assert any(opened["tests"][at].get("equals") == "" for tree in opened["trees"] for at in tree["tests"])
    for party in OWNERS:
        scores, labels = layer.json(party, "score", model, *RECORDS), layer.json(party, "classify", model, *RECORDS)
        assert np.abs([list(one["probabilities"].values()) for one in scores] - due).max() < 1e-3
        assert [one["label"] for one in labels] == [opened["classes"][best] for best in due.argmax(axis=1)]
        assert [one["filled_at"] for one in scores] == [one["filled_at"] for one in labels] == list(map(lacks, RECORDS))
    assert np.abs(run_onnx(assembled(layer, model, tmp_path, "onnx"), held)["probabilities"] - due).max() < 1e-9


def test_the_commands_tell_of_gaps_and_evaluate_counts_those_records(layer, model):
    result = layer.run("p31", "score", model, "r3", "r4")
    assert result.exit_code == 0 and "p11 has no record for 1 of 2 ID(s)" in result.stderr
    assert layer.json("p31", "evaluate", model).items() >= {"records": len(RECORDS), "unanswered": 2}.items()


@pytest.mark.parametrize("party", ["p11", "p31"])
def test_a_party_whose_records_file_is_gone_is_named_and_nothing_is_filled(layer, model, party):
    path = layer.folder / party / "records.csv"
    aside = path.rename(path.with_suffix(".aside"))
    try:
        said = layer.fails("p21", "score", model, "r4")
    finally:
        aside.rename(path)
    assert party in said and "no file of records" in said


def test_facts_stand_in_for_the_askers_record_alone(layer, model):
    (given,) = score(layer, "p11", model, ["r0"], facts={"r0": {"amount": 70}})
    (new,) = score(layer, "p31", model, ["new"], facts={"new": {"region": RECORDS["r0"][2]}})
    assert (given.filled_at, new.filled_at) == (("p21",), ("p11", "p21"))
    assert new.probabilities == score(layer, "p31", model, ["r0"])[0].probabilities


@pytest.mark.parametrize("asker", OWNERS)
def test_what_the_class_party_lacks_or_a_party_cannot_read_is_not_answered(layer, model, asker):
    scores = score(layer, asker, model, ["stranger", "nobody", "twice", "unsure"])
    assert [one.missing_at for one in scores] == ["p31", "p31", "p21", "p21"]
    assert not any(one.probabilities or one.filled_at for one in scores)


def test_a_training_row_is_never_filled_and_only_those_who_know_it_hear_that_it_is_one(layer, model):
    def reasons(asker):
        return [(one.missing_at, one.withheld) for one in score(layer, asker, model, ["t0", "t3", "t4"])]

    assert [lacks(record) for record in ("t0", "t3", "t4")] == [["p11", "p21"], ["p11"], []]
    assert reasons("p31") == [("p31", True)] * 3
    assert reasons("p11") == [("p31", False), ("p31", False), ("p11", True)]


def test_another_model_does_not_fill(layer):
    result = layer.run("p31", "score", layer.train(*BOOST), "r3", "r4", "--json")
    lacking, held = json.loads(result.stdout)
    assert result.exit_code == 1 and lacking["missing_at"] == "p11" and "filled_at" not in held


def test_an_alignment_outlasts_a_restart(layer, model):
    layer.restart(*OWNERS)
    again = layer.train(*BOOST, "--keep-unmatched")
    assert "reusing an earlier alignment of p11, p31" in layer.session("p11", again)["detail"]


@pytest.mark.parametrize("asker", ["p11", "p31", "p41"])
def test_only_the_asker_hears_a_standing_and_only_where_the_class_party_answers(asker):
    """p31 looks nothing up."""
    kinds = np.array([HELD, FILLED, LACKING, WITHHELD], np.uint8)
    last = np.repeat(kinds[[0, 2, 3]], 2048)
    own = {"p11": np.resize(kinds, len(last)), "p21": np.resize(kinds[::-1], len(last)), "p41": last}
    world = World()
    heard = world.run([*own, "p31"], lambda ctx: tell_asker(ctx, list(own), asker, own.get(ctx.me, last * 0)))
    standings = heard.pop(asker)
    assert not any(heard.values())
    assert (standings["p21"] == own["p21"] * (last == HELD)).all()
    assert (standings["p41"] == (last if asker == "p41" else np.minimum(last, LACKING))).all()
    assert all(looks_uniform(one.body.data) for one in world.sent if one.sender != "p41")
    for one in world.sent:
        if one.sender == "p41":
            pads = np.frombuffer(one.body.data, np.uint8).reshape(-1, len(last))[1:]
            assert one.receiver == asker and not pads[:, last != HELD].any()
