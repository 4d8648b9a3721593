"""Preparing alone, in memory, with a policy for each party."""

import io
import tempfile
from pathlib import Path

from partyd.table import ReadSettings, read_table
from partyd.terms.session import draw_up
from partyd.training.prepared import LocalOptions, Needs
from partyd.training.preparing.prepare import prepare
from partyd.wire.pb.session_pb2 import TrainRequest
from tests.support.session import as_csv, cut
from tests.support.world import World, make_grid


class Preparing:
    """`settings` and `policy` are by party. The parties in `older` are said to speak only wire version 1."""

    def __init__(self, files, *, settings=None, policy=None, older=(), needs=None, version=2, helpers=0, **terms):
        self.files, self.settings, self.policy = files, settings or {}, policy or {}
        self.grid = make_grid(max(int(name[1]) for name in files), max(int(name[2]) for name in files), helpers)
        self.terms, self.needs = draw_up(TrainRequest(name="test", **terms), self.grid), needs or Needs()
        self.versions = {name: 1 if name in older else version for name in self.grid.members}
        self.world, self.told = World(), {name: [] for name in self.grid.members}

    @classmethod
    def of_attribute(cls, *layers, **options):
        """One column, whose layers have these cells of the attribute x."""
        return cls(cut(["x", "class"], [[[str(cell), "y"] for cell in cells] for cells in layers], 1), **options)

    def run(self):
        with tempfile.TemporaryDirectory() as folder:
            return self.world.run(self.grid.members, lambda ctx: self._party(ctx, Path(folder, f"{ctx.me}.csv")))

    def domain(self):
        return self.run()["p11"].table.domains[0]

    async def _party(self, ctx, path):
        table = None
        if ctx.me in self.files:
            path.write_bytes(as_csv(self.files[ctx.me]))
            label = "class" if self.grid.seat(ctx.me).column == self.grid.columns else None
            table = read_table(path, self.settings.get(ctx.me, ReadSettings()), "id", label)
        policy = {"min_overlap": 0.2, "min_overlap_rows": 0, "min_bin_rows": 0} | self.policy.get(ctx.me, {})
        tell = self.told[ctx.me].append
        local = LocalOptions(
            1 << 29,
            True,
            **{"quick_alignment": False, **policy},
            wire_versions=self.versions,
            tell=tell,
            spool=io.BytesIO,
        )
        return await prepare(ctx, self.grid, self.terms, table, local, self.needs)
