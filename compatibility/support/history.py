"""Using a grid with one build, and keeping what that build stored and printed."""

import resource
from dataclasses import dataclass

from compatibility.support.grid import COORDINATOR, Grid, program_of, together

MODEL = "risk"
INTERRUPTED = "halfway"
ROUNDS_DONE = 2  # before the interruption
UNKNOWN_ID = "nobody"


@dataclass
class History:
    grid: Grid  # stopped; use a copy
    trained: dict  # what `train --json` printed
    trees: list
    answers: list  # the client's, by layer
    printed: dict  # see `read_everything`


def make_history(build, grid):
    with grid:
        grid.run_all(build)
        trained = grid.train(MODEL)
        trees = grid.trees(MODEL)
        answers = [grid.ask(build, layer[0], MODEL, asked_ids(grid, layer[0])) for layer in grid.layers]
        assert all(len({answer["label"] for answer in layer}) == 4 for layer in answers), "three classes, and a miss"
        if len(grid.layers[0]) > 1:
            interrupt(grid, INTERRUPTED, like=MODEL)
        printed = use_model(build, grid)
        printed |= read_everything(build, grid)  # last, since classifying adds to the audit log
    return History(grid, trained, trees, answers, printed)


def asked_ids(grid, party):
    return [*grid.record_ids(party), UNKNOWN_ID]


def checkpoints(grid, session, member=COORDINATOR):
    return grid.state(member) / f"sessions/{session}.rounds"


def attempts(grid, session):
    """How many rounds were done when each attempt began."""
    return [one["after_round"] for one in grid.json("p11", "audit", session)["events"] if one["event"] == "attempt"]


def interrupt(grid, name, *flags, like):
    """Let the coordinator's disk fill up within the third checkpoint. Unlike a signal, that cannot come late."""
    header, first, second, third, *_ = checkpoints(grid, like).read_bytes().splitlines(keepends=True)
    room = len(header + first + second) + len(third) // 2
    daemon = grid.daemons[COORDINATOR].pid
    usual = resource.prlimit(daemon, resource.RLIMIT_FSIZE)
    resource.prlimit(daemon, resource.RLIMIT_FSIZE, (room, usual[1]))
    grid.command(COORDINATOR, "train", name, *flags, status=1)
    resource.prlimit(daemon, resource.RLIMIT_FSIZE, usual)


def use_model(build, grid):
    """The JSON of the commands that classify, by command and member."""
    first, last = grid.parties[0], grid.parties[-1]
    return {
        ("partyd classify", first): grid.json(first, "classify", MODEL, *grid.record_ids(first), build=build),
        ("partyd evaluate", last): grid.json(last, "evaluate", MODEL, build=build),
    }


def read_everything(build, grid):
    """The JSON of the commands that change nothing, by command and member."""
    ends = [grid.parties[0], grid.parties[-1]]  # they differ in layer, and in column where there are several
    together(grid.await_links, ends)  # `status` lists the daemons that a party has yet to reach
    calls = [(COORDINATOR, "status"), (COORDINATOR, "sessions")]
    calls += [(party, "show", MODEL) for party in grid.parties]
    calls += [(party, verb) for party in ends for verb in ("status", "sessions", "models", "audit", "check")]
    calls += [(ends[0], "doctor", "--timeout=30")]
    lines = {(f"{program_of(call[0])} {call[1]}", call[0]): grid.json_line(*call) for call in calls}
    lines["partyd ca list", "ca"] = ["partyd", "ca", "list", "--json", "--dir", grid.folder / "ca"]
    return dict(zip(lines, build.batch(list(lines.values())), strict=True))
