"""Real daemons train on a table that was named while they ran, and the live model answers as before."""

import json

import pytest
import yaml

from tests.support.daemons import Grid, edit_yaml, eventually, new_name, pooled_file, read_csv

BOOST = ["--learner", "boost", "--trees", "2", "--max-depth", "1", "--learning-rate", "1"]
ROWS = {f"t{n}": [f"a{n // 2 % 2}", f"b{n // 4 % 2}", "yes" if n % 2 else "no"] for n in range(80)}
RECORDS = {f"r{n}": row for n, row in enumerate(list(ROWS.values())[:8])}
LABELS = {record: row[-1] for record, row in RECORDS.items()}


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    header = ["a", "b", "class"]
    grid = Grid.split(tmp_path_factory.mktemp("named"), 2, 1, header=header, rows=ROWS, records=RECORDS, helpers=1)
    policy = {"auto_join": True, "learners": ["boost"], "classify": {"facts": True}}
    edit_yaml(grid.config("p11"), policy=policy)
    edit_yaml(grid.config("p21"), policy=policy | {"auto_join": False})
    with grid, grid.borrowed():
        yield grid


def write_hints(grid, party, file, rows, words=("low", "high")):
    """An attribute that gives the label away."""
    pooled_file(grid.folder / party / file, ["hint"], {key: [words[row[-1] == "yes"]] for key, row in rows.items()})


def train(grid, *words):
    """The model, and what the class party's `join` showed."""
    grid.ok("coordinator", "train", name := new_name(), *BOOST, *words, "--detach")
    shown = grid.ok("p21", "join", name, "--yes", "--details")
    grid.ok("coordinator", "follow", name)
    return name, " ".join(shown.split())


def test_a_table_is_named_trained_on_and_edited_without_a_restart(grid):
    live, _ = train(grid)
    scores = grid.ok("p21", "score", live, *RECORDS)
    refusal = grid.fails("coordinator", "train", new_name(), *BOOST, "--table", "1=wide")
    assert "p11 refuses" in refusal and "add `tables.wide`" in refusal

    write_hints(grid, "p11", "wide.csv", ROWS)
    write_hints(grid, "p11", "new.csv", RECORDS)
    edit_yaml(grid.config("p11"), tables={"wide": {"file": "wide.csv", "records": "new.csv"}})
    wide, _ = train(grid, "--table", "1=wide")
    assert grid.classify("p21", wide, RECORDS) == LABELS
    assert "withholds 1 training row" in grid.fails("p21", "score", wide, "t1")
    stored = [json.loads((grid.state("p11") / f"models/{name}.json").read_text()) for name in (live, wide)]
    assert [(model["version"], "validation" in model) for model in stored] == [(2, False), (3, True)]

    write_hints(grid, "p11", "swapped.csv", RECORDS, ("high", "low"))
    edit_yaml(grid.config("p11"), tables={"wide": {"file": "wide.csv", "records": "swapped.csv"}})
    assert all(label != LABELS[record] for record, label in grid.classify("p21", wide, RECORDS).items())

    edit_yaml(grid.config("p11"), tables={})
    assert "no table named wide" in grid.fails("p21", "score", wide, "r1")
    whole = grid.config("p11").read_text()
    grid.config("p11").write_text("tables: [")
    eventually(lambda: "goes on with its earlier config" in grid.log("p11").read_text())
    assert grid.ok("p21", "score", live, *RECORDS) == scores
    refusal = " ".join(grid.fails("coordinator", "train", new_name(), *BOOST).split())
    assert "p11 refuses" in refusal and "has not taken up its changed config" in refusal
    grid.config("p11").write_text(whole)


def test_join_evaluate_and_facts_go_by_the_named_table(grid):
    for file, rows in (("own.csv", ROWS), ("own-new.csv", RECORDS)):
        lines = [f"{key},{'high' if row[-1] == 'yes' else 'low'},{row[-1]}\n" for key, row in rows.items()]
        (grid.folder / "p21" / file).write_text("".join(["key,hint,outcome\n", *lines]))
    own = {"file": "own.csv", "records": "own-new.csv", "id": "key", "label": "outcome"}
    edit_yaml(grid.config("p21"), tables={"own": {**own, "respell": {"hint": {"top": "high"}}}})
    name, shown = train(grid, "--table", "2=own")
    assert "--table 2=own" in shown and "own.csv" in shown and "outcome" in shown
    assert "as it was when it was last read" in grid.log("p21").read_text()
    assert grid.json("p21", "evaluate", name)["accuracy"] == 1

    (facts := grid.folder / "facts.csv").write_text("key,hint\nr0,top\nr1,low\n")
    assert read_csv(grid.ok("p21", "classify", name, "--facts", facts))[1:] == [["r0", "yes"], ["r1", "no"]]


def test_evaluate_has_labels_and_scores_from_one_file_with_no_restart(grid):
    config, folder = grid.config("p21"), grid.folder / "p21"
    data = yaml.safe_load(config.read_text())["data"]

    def write(file, rows):
        pooled_file(folder / file, ["hint", "class"], {key: [f"{label}-like", label] for key, label in rows.items()})

    write("spring.csv", {key: row[-1] for key, row in ROWS.items()})
    write("may.csv", LABELS)
    write("june.csv", {key: "yes" if label == "no" else "no" for key, label in LABELS.items()})
    edit_yaml(config, tables={}, data=(data := data | {"file": "spring.csv", "records": "may.csv"}))
    name, _ = train(grid)
    assert grid.json("p21", "evaluate", name)["accuracy"] == 1
    edit_yaml(config, data=data | {"records": "june.csv"})
    assert grid.json("p21", "evaluate", name)["accuracy"] == 1

    edit_yaml(config, data=data | {"file": "absent.csv"})  # so the daemon stays with June
    assert "scores other records" in " ".join(grid.fails("p21", "evaluate", name).split())
    assert "absent.csv" in grid.json("p21", "status")["config_notes"][0]
    findings = json.loads(grid.run("p21", "doctor", "--json").stdout)["findings"]
    assert any("goes on with its earlier config" in one["message"] for one in findings)
    edit_yaml(config, data=data)


def test_a_changed_policy_holds_with_no_restart_and_what_was_used_still_counts(grid):
    config = grid.config("p21")
    name, _ = train(grid)
    policy = yaml.safe_load(config.read_text())["policy"]
    assert "withholds 1 training row" in grid.fails("p21", "score", name, "t1")
    edit_yaml(config, policy=policy | {"classify": {"training_rows": True, "ids_per_hour": 1000}})
    grid.ok("p21", "score", name, *RECORDS)
    edit_yaml(config, policy=policy | {"classify": {"ids_per_hour": len(RECORDS)}})
    assert "ids_per_hour" in grid.fails("p21", "score", name, "r1")
    edit_yaml(config, policy=policy | {"auto_join": True})
    grid.ok("p21", "score", name, "r1")
    grid.ok("coordinator", "train", new_name(), *BOOST)
    events = [one["changes"] for one in grid.json("p21", "audit")["events"] if one["event"] == "policy-changed"]
    assert events[-1]["auto_join"] == {"from": False, "to": True}
    edit_yaml(config, policy=policy)
