"""`join`, the stored model and the docs take what is disclosed from one table."""

import json
from itertools import product
from pathlib import Path

import pytest
from click.testing import CliRunner

from partyd.terms.protocols import fitting_protocols
from partyd.terms.session import draw_up
from partyd.training import disclosure
from partyd.training.disclosure.__main__ import main
from partyd.training.disclosure.rows import all_rows, parse
from partyd.wire.pb.session_pb2 import TrainRequest
from tests.support.daemons import eventually
from tests.support.world import dealt_grid, make_grid
from tests.training.test_organisations import held_by

PAGE = Path(__file__).parents[2] / "docs/design/disclosure.md"


def told(columns, layers, me="p11", helpers=0, **options):
    return told_in(make_grid(columns, layers, helpers), me, **options)


def told_in(grid, me, **options):
    terms = draw_up(TrainRequest(name="test", **options), grid)
    rows = [f"{row.who}: {row.learns}" for row in disclosure.disclosures(grid, terms)]
    return "\n".join(rows + disclosure.coalitions(grid, terms, me))


def every_text():
    yield told_in(held_by("ABAC"), "p11")
    yield told_in(make_grid(2, 3, firms="aabbcd"), "p22", learner="boost")
    for options in ({}, {"learner": "boost"}, {"protocol": "vertical-merge"}):
        yield told_in(dealt_grid(2, 2, 1), "p11", **options)
    for columns, layers in product((1, 2, 3), repeat=2):
        if columns * layers > 1:
            sessions = [{"protocol": name, "significance": 0.01} for name in fitting_protocols(columns, layers)]
            sessions += [{"learner": "boost", "task": task, "helpers": 1} for task in ("classify", "regress")]
            building = {"validation": "0.2", "early_stopping": 5, "seed": 1, "sample_tests": 0.5, "table": ["1=wide"]}
            building |= {"weighted": True, "monotone": True, "explain": True, "keep_unmatched": columns > 1 or None}
            sessions.append({"learner": "boost", "task": "regress", "helpers": 1, **building})
            for options, me in product(sessions, make_grid(columns, layers).names):
                yield told(columns, layers, me, **options)


def test_the_docs_have_not_drifted_and_the_command_mends_them(tmp_path):
    page = PAGE.read_text()
    (copy := tmp_path / "page.md").write_text(page.replace("*the coordinator:*", "*nobody:*"))
    assert copy.read_text() != page
    assert CliRunner().invoke(main, [str(copy)]).exit_code == 0
    assert copy.read_text() == page, "Run `python -m partyd.training.disclosure`."


def test_a_page_without_marks_is_left_alone(tmp_path):
    (page := tmp_path / "page.md").write_text("# Other\n")
    assert "needs the line" in CliRunner().invoke(main, [str(page)]).stderr and page.read_text() == "# Other\n"


def test_every_row_is_shown_in_some_session():
    shown = "\n".join(every_text())
    assert "{" not in shown
    assert [row for row in all_rows() if row.learns.rpartition("}")[2] not in shown] == []


@pytest.mark.parametrize("line", ["always | who", "sometimes | who | what", "always | | what"])
def test_a_malformed_row_is_refused(line):
    with pytest.raises(ValueError, match="known conditions"):
        parse(line)


def test_a_square_of_nine_is_told_of_ids_and_rare_values():
    text = told(3, 3, "p12")
    assert "p22 and p32 could together open p12's whole table" in text and "can match the rows to their IDs" in text
    assert "without its names and IDs" not in text
    assert "layer 1 can tell which layer shares a rare value" in text
    assert "p11 and p13 could together open the values and counts of numbers that p12 adds" in text
    assert "rare value" not in told(3, 2)


def test_each_learner_has_its_own_rows():
    tree, classes, number = told(3, 3), told(3, 3, learner="boost"), told(3, 3, learner="boost", task="regress")
    assert "gradients" not in tree and "most frequent class" not in classes
    assert "p31 and p33 could together open the pooled count of each class" in classes
    assert "sum of its squares" in number and "sum of its squares" not in classes
    assert "every tree with its leaves" in told(1, 3, learner="boost") and "every tree with its leaves" not in classes


def test_join_shows_what_the_model_stores_and_the_docs_say(grid):
    name, train = grid.train_until_held("p21", "round-1", "--max-depth", "1")
    grid.ok("p11", "leave", name)
    train.ends(1)
    grid.order("p21")
    eventually(lambda: grid.session("coordinator", name)["state"] == "interrupted")
    shown = " ".join(grid.ok("p11", "join", name, "--yes", "--details").split())
    grid.ok("coordinator", "train", name)
    model = json.loads((grid.state("p11") / f"models/{name}.json").read_text())
    stored = [f"{row['who']}: {row['learns']}" for row in model["disclosures"]] + model["coalitions"]
    left_out = [line for line in stored if f"- {line}" not in shown]
    settings = ("release 0.1", "database", "quick alignment", "`training_rows`")
    assert left_out and all(any(words in line for words in settings) for line in left_out)
    assert "release 0.1" not in shown and "database" not in shown
    assert [row for row in model["disclosures"] if f":* {row['learns']}.\n" not in PAGE.read_text()] == []
