"""A whole session in the in-memory world, from each party's file to its view."""

import csv
import io
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

from coordinator.skeleton import RoundDone, new_skeleton
from partyd.learners.registry import KINDS
from partyd.table import ReadSettings, read_table
from partyd.terms.learners import learner_of
from partyd.terms.session import draw_up
from partyd.training.prepared import LocalOptions
from partyd.training.run import Training
from partyd.wire.pb.session_pb2 import TrainRequest
from partyd.wire.versions import NEWEST_WIRE_VERSION
from tests.support.reference import joined_tree
from tests.support.world import World, make_grid


@dataclass
class Outcome:
    world: World
    views: dict = field(default_factory=dict)
    told: dict = field(default_factory=dict)
    costs: dict = field(default_factory=dict)

    @property
    def tree(self):
        return joined_tree(view.to_json() for view in self.views.values())


def cut(header, layers, columns, ids=None):
    """Each party's rows, header first. `layers` has the rows of each layer, whose IDs all count from 1."""
    count = len(header) - 1
    bounds = [-(-count * n // columns) for n in range(columns)] + [count + 1]
    files = {}
    for j, rows in enumerate(layers, 1):
        for c in range(1, columns + 1):
            own = slice(bounds[c - 1], bounds[c])
            body = [[ids(j, n) if ids else str(n), *row[own]] for n, row in enumerate(rows, 1)]
            files[f"p{c}{j}"] = [["id", *header[own]], *(body if c % 2 else body[::-1])]
    return files


def deal(rows, layers):
    return [rows[layer::layers] for layer in range(layers)]


def as_csv(rows):
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue().encode()


def train_files(files, label, *, world=None, settings=None, host=None, roles=None, batch=None, resume_at=(), **options):
    """`files` has each party's rows or bytes. `resume_at` lists rounds before which all start a new attempt."""
    grid = make_grid(max(int(name[1]) for name in files), max(int(name[2]) for name in files), **(roles or {}))
    terms = draw_up(TrainRequest(name="test", **options), grid)
    outcome = Outcome(world or World())

    async def party(ctx):
        me, reading = ctx.me, (settings or {}).get(ctx.me, ReadSettings())
        table = None
        if me in files:
            path = Path(folder, f"{me}.csv")
            path.write_bytes(files[me] if isinstance(files[me], bytes) else as_csv(files[me]))
            table = read_table(path, reading, "id", label if grid.seat(me).column == grid.columns else None)
        limits = {"memory": 512 << 20, "min_overlap": 0.2, "min_overlap_rows": 0, "min_bin_rows": 0}
        limits["quick_alignment"] = False
        limits |= {"wire_versions": dict.fromkeys(grid.members, NEWEST_WIRE_VERSION), **(host or {})}
        tell = outcome.told.setdefault(me, []).append
        local = LocalOptions(**limits, fold_case=reading.fold_case, tell=tell, spool=io.BytesIO)
        skeleton, training, done = new_skeleton(terms), None, []
        while skeleton.next_batch(1):
            if not training or len(done) in resume_at:
                attempt = ctx.at(f"attempt-{len(done)}") if training else ctx
                learner = KINDS[learner_of(terms)].learner()
                training = await Training.start(attempt, learner, grid, terms, table, local, done)
            steps = skeleton.next_batch(batch or training.batch_limit)
            result = await training.round(len(done) + 1, steps)
            done.append(result.checkpoint)
            owners, branches = zip(*[(one.owner, one.branches) for one in result.outcomes], strict=True)
            skeleton.grow(RoundDone(steps, owners, branches, costs=[], seconds=0, trees_kept=result.trees_kept))
        outcome.views[me], outcome.costs[me] = training.finish(), training.masked_costs("end")

    with tempfile.TemporaryDirectory() as folder:
        outcome.world.run(grid.members, party)
    return outcome


def train(header, layers, columns, ids=None, **options):
    return train_files(cut(header, layers, columns, ids), header[-1], **options)
