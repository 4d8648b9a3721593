"""Boosting on a grid with one build, and keeping what that build stored, printed and exported."""

import json
from dataclasses import dataclass

from compatibility.support import plain, scoring
from compatibility.support.builds import TODAY
from compatibility.support.exports import assemble, export
from compatibility.support.grid import COORDINATOR, Grid, program_of
from compatibility.support.history import INTERRUPTED, interrupt
from compatibility.support.setups import CLIENT

TREES, DEPTH = 3, 3
BOOST = ["--learner=boost", f"--trees={TREES}", f"--max-depth={DEPTH}", "--bins=4"]
CLASSES, NUMBER = "classes", "number"
MODELS = {CLASSES: BOOST, NUMBER: [*BOOST, "--task=regress"]}


@dataclass
class Boosted:
    grid: Grid  # stopped; use a copy
    trained: dict  # what `train --json` printed, by model
    parts: dict  # each member's exported file, by model
    opened: dict  # the assembled JSON, by model
    replies: list  # the client's, to `client_questions`
    printed: dict  # see `read_models`


def make_boosted(build, grid):
    with grid:
        grid.run_all(build)
        trained = {name: grid.train(name, *flags) for name, flags in MODELS.items()}
        interrupt(grid, INTERRUPTED, *BOOST, like=CLASSES)
        parts = export(grid, MODELS, grid.builds, grid.folder / "parts")
        opened = {name: json.loads(file.read_text()) for name, file in assemble(build, parts, grid.folder).items()}
        replies = scoring.ask(build, client_questions(grid))
        return Boosted(grid, trained, parts, opened, replies, read_models(build, grid))


def client_questions(grid):
    return [question for model in MODELS for question in scoring.questions(grid, "p11", model, CLIENT)]


def read_models(build, grid):
    """The JSON of the commands that list, show and use the models, by command and by member and model."""
    ids = plain.joined(grid, grid.layers[0], "records.csv")
    calls = [(COORDINATOR, "sessions")]
    calls += [(member, verb) for member in grid.members[1:] for verb in ("sessions", "models")]
    for model in MODELS:
        calls += [(COORDINATOR, "follow", model)]
        calls += [(member, "show", model) for member in grid.members[1:]]
        calls += [("p11", "score", model, *ids), (grid.parties[-1], "evaluate", model)]
    calls += [("p11", "classify", CLASSES, *ids)]
    lines = {
        (f"{program_of(member)} {verb}", ", ".join([member, *words[:1]])): grid.json_line(member, verb, *words)
        for member, verb, *words in calls
    }
    return dict(zip(lines, build.batch(list(lines.values())), strict=True))


def open_and_replay(grid, models):
    """Assemble these models from parts that each member's own build writes, and check their trees."""
    folder = grid.folder / "opened"
    files = assemble(TODAY, export(grid, models, grid.builds, folder), folder)
    opened = {name: json.loads(file.read_text()) for name, file in files.items()}
    for model in opened.values():
        assert [len(tree["tests"]) for tree in model["trees"]] == [DEPTH] * TREES
        plain.assert_grown_from_the_table(model, grid)
    return opened
