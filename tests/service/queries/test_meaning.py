"""A model owns the meaning of its attributes, and a fault costs only its record. All is seen through the commands."""

import json
import random
import sqlite3
from contextlib import closing, contextmanager

import numpy as np
import onnxruntime
import pytest
import yaml

from partyd.admin.local import own_client
from partyd.config import load_config
from tests.support.daemons import Grid, edit_yaml, invoke, read_csv

OWN = ["rent", "ratio", "insured", "pets", "moved", "rating"]  # p11's
HEADER = [*OWN, *(f"other{n}" for n in range(5)), "late"]


def people(numbers):
    draw, rows = random.Random(numbers[0]), {}
    for number in numbers:
        rent, ratio = draw.choice([-1, 300, 450, 900, ""]), draw.choice([0.1, 0.2])
        insured, pets, year = draw.choice(["yes", "no"]), draw.randrange(2), draw.randrange(2019, 2023)
        rating = draw.choice([-77, 10, 20])
        points = (rent in (-1, 900)) + (ratio > 0.1) + (insured == "no") + pets + (year > 2020) + (rating == 10)
        cells = [rent, ratio, insured, pets, f"{year}-02-15", rating, *[number % 2] * 5, int(points > 2)]
        rows[f"c{number}"] = list(map(str, cells))
    return rows


RECORDS = people(range(500, 540))
IDS = list(RECORDS)


def set_data(grid, **keys):
    data = yaml.safe_load(grid.originals[grid.config("p11")])["data"] | keys
    edit_yaml(grid.config("p11"), data={key: value for key, value in data.items() if value is not None})


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    folder = tmp_path_factory.mktemp("meaning")
    grid = Grid.split(folder, 2, 1, header=HEADER, rows=people(range(300)), records=RECORDS, helpers=1)
    set_data(grid, missing=["-77"])
    grid.originals[grid.config("p11")] = grid.config("p11").read_bytes()
    with grid:
        grid.model = grid.train("--learner", "boost", "--trees", "6", "--keep-unmatched")
        grid.scores = score(grid)[0]
        assert all(grid.scores.values())
        yield grid


@pytest.fixture
def grid(running):
    with running.borrowed():
        yield running


def score(grid, *words, at="p11"):
    """Each ID's score, which is empty if it has none, and all that was said beside."""
    result = grid.run(at, "score", grid.model, *(words or IDS))
    return {row[0]: row[-1] for row in read_csv(result.stdout)[1:]}, result.stderr


def change(grid, name, new, only=IDS, party="p11"):
    def changed(rows):
        at = rows[0].index(name)
        return [[*row[:at], new(row[at]), *row[at + 1 :]] if row[0] in only else row for row in rows]

    grid.rewrite(party, "records.csv", changed)


def facts_of(record, **changes):
    cells = dict(zip(OWN, RECORDS[record], strict=False)) | changes
    return [word for name, cell in cells.items() for word in ("--fact", f"{name}={cell}")]


@contextmanager
def restarted(grid, **keys):
    set_data(grid, **keys)
    grid.restart("p11")
    try:
        yield
    finally:
        set_data(grid)
        grid.restart("p11")


def respell_everything(grid):
    change(grid, "insured", {"yes": "TRUE", "no": "0.0"}.get)
    change(grid, "pets", {"0": "N", "1": "Y"}.get)
    change(grid, "rent", lambda cell: cell or "NULL")
    change(grid, "rating", lambda cell: f"{cell}.00")


def test_settings_for_the_next_model_only_add_spellings(grid):
    change(grid, "insured", lambda cell: cell.replace("yes", "covered"))
    with restarted(grid, missing=["-1"], ignore=["pets"], respell={"insured": {"covered": "yes", "no": "yes"}}):
        assert score(grid)[0] == grid.scores
        assert score(grid, "--facts", grid.folder / "p11/records.csv")[0] == grid.scores
        assert 'keeps `data.missing: ["-77"]`' in grid.run("p11", "doctor").output


def test_other_spellings_of_yes_no_and_gaps_give_the_same_scores(grid):
    respell_everything(grid)
    assert score(grid) == (grid.scores, "")
    assert score(grid, "--facts", grid.folder / "p11/records.csv") == (grid.scores, "")


def test_a_database_is_read_as_a_file_is(grid, tmp_path):
    respell_everything(grid)
    change(grid, "rent", lambda _: "4S0", only=["c503"])
    header, *rows = read_csv((grid.folder / "p11/records.csv").read_text())
    with closing(sqlite3.connect(tmp_path / "crm.db")) as database, database:
        database.execute(f"create table cases ({', '.join(f'{name} text' for name in header)})")
        database.executemany(f"insert into cases values ({', '.join('?' * len(header))})", rows)
    source = {"records": None, "database": f"sqlite:///{tmp_path}/crm.db", "records_query": "select * from cases"}
    with restarted(grid, **source, missing=["-1"], ignore=["pets"]):
        scores, said = score(grid)
    assert scores == grid.scores | {"c503": ""} and '"4S0" in "rent"' in said


def test_a_label_in_another_spelling_is_the_same_class(grid):
    before = grid.json("p21", "evaluate", grid.model)
    change(grid, "late", {"0": "False", "1": "True"}.get, party="p21")
    assert grid.json("p21", "evaluate", grid.model) == before


@pytest.mark.parametrize(("name", "cell"), [("rent", "450 CHF"), ("moved", "44242"), ("ratio", "-inf")])
def test_an_unreadable_cell_costs_its_id_and_only_its_party_is_told(grid, name, cell):
    change(grid, name, lambda _: cell, only=["c507"])
    scores, said = score(grid, at="p21")
    assert scores == grid.scores | {"c507": ""}  # and so not filled with gaps
    assert f'"{cell}"' not in said + grid.log("p21").read_text()
    told = f'"{cell}" in "{name}", for the ID "c507"'
    assert told in grid.log_tail("p11") and told in score(grid)[1] and told in grid.ok("p11", "check")
    own = score(grid)[1]
    assert "p11 cannot read its record for 1 ID(s)" in own and "Mend each" in own and "Check the IDs" not in own
    assert "p11 has no record for 1 ID(s)" in said and "Mend each" not in said


def test_an_unreadable_fact_is_told_to_its_caller_and_not_logged(grid):
    scores, said = score(grid, "c500", *facts_of("c500", rent="3OO"))
    assert scores == {"c500": ""} and '"3OO" in "rent"' in said
    assert "3OO" not in grid.log("p11").read_text()


def test_a_float32_fact_is_the_number_that_it_prints_as(grid):
    facts = {record: dict(zip(OWN, row, strict=False)) for record, row in RECORDS.items()}
    narrow = {record: {**one, "ratio": np.float32(one["ratio"])} for record, one in facts.items()}
    with own_client(load_config(grid.config("p11"))) as client:
        assert client.score(grid.model, IDS, facts=narrow) == client.score(grid.model, IDS, facts=facts)


def test_a_repeated_id_is_lost_alone_and_is_not_filled(grid):
    grid.rewrite("p11", "records.csv", lambda rows: [*rows, *(row for row in rows if row[0] == "c511")])
    assert score(grid, at="p21")[0] == grid.scores | {"c511": ""}
    assert 'the ID "c511" is also on line' in grid.log_tail("p11")
    said = score(grid, "c511", "nobody")[1]
    assert "p11 cannot read its record for 1 ID(s), such as 'c511'" in said and "Check the IDs" in said


def test_an_attribute_that_has_turned_to_gaps_is_told(grid):
    change(grid, "ratio", lambda _: "")
    told = '"ratio" is a gap in 40 (100.0%). In training, 0'
    assert told in score(grid)[1] and told in grid.log_tail("p11") and told in grid.run("p11", "doctor").output
    (found,) = grid.json("p11", "check")["models"]
    rent = next(one for one in found["attributes"] if one["attribute"] == "rent")
    assert rent["training_gaps"] == [row[0] for row in people(range(300)).values()].count("") / 300
    assert rent["gaps"] == [row[0] for row in RECORDS.values()].count("")
    assert "ratio" not in score(grid, at="p21")[1] + grid.log("p21").read_text()


@pytest.mark.parametrize(("unit", "end"), [("e2", "highest"), ("%", "lowest")])
def test_numbers_in_another_unit_are_told(grid, unit, end):
    change(grid, "ratio", lambda cell: cell + unit)
    told = f"100.0% are in its {end} bin"
    assert told in score(grid)[1] and told in grid.log_tail("p11") and told in grid.run("p11", "doctor").output
    assert "ratio" not in score(grid, at="p21")[1] + grid.log("p21").read_text()


def test_a_row_whose_id_is_unreadable_is_told_though_its_person_is_filled(grid):
    change(grid, "id", lambda _: "c5\ufffd1", ["c511"])
    score(grid, at="p21")
    assert all("--keep-unmatched answers" in said for said in (grid.log_tail("p11"), grid.ok("p11", "check")))


def test_an_unreadable_label_costs_evaluate_only_its_record(grid):
    change(grid, "late", lambda _: "\ufffd", ["c511"], "p21")
    result = grid.run("p21", "evaluate", grid.model, "--json")
    assert json.loads(result.stdout)["records"] == 39 and "so its record is left out" in result.stderr


def test_exports_carry_and_apply_missing(grid, tmp_path):
    parts = [tmp_path / f"{member}.part" for member in ("p11", "p21", "h1")]
    for part in parts:
        grid.ok(part.stem, "export", grid.model, "--out", part)
    for style in ("json", "onnx"):
        assert invoke("partyd", "assemble", *parts, "--format", style, "--out", tmp_path / style).exit_code == 0
    attributes = {one["name"]: one for one in json.loads((tmp_path / "json").read_text())["attributes"]}
    assert attributes["rating"]["missing"] == ["-77"] and "missing" not in attributes["other0"]

    def fed(name, cells):
        if name == "moved":
            return np.array(cells, "datetime64[s]").astype(float)
        if name == "insured":
            return np.array([{"yes": "True", "no": "False"}[cell] for cell in cells], object)
        return np.array([cell or "nan" for cell in cells], float)

    session = onnxruntime.InferenceSession(tmp_path / "onnx")
    columns = zip(HEADER[:-1], zip(*RECORDS.values(), strict=True), strict=False)
    (chances,) = session.run(["probabilities"], {name: fed(name, cells) for name, cells in columns})
    assert chances[:, 1] == pytest.approx([float(grid.scores[record]) for record in IDS], abs=0.003)
    assert "32-bit" in session.get_modelmeta().description
