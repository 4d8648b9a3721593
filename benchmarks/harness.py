"""What the benchmarks share: tables, a grid of real daemons, and the timing of its commands."""

import argparse
import compileall
import csv
import gzip
import json
import re
import shlex
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any, TypeVar

import pytest

from compatibility.support.builds import ROOT, TODAY, Build, install
from partyd.base.text import table_lines
from partyd.crypto import group
from partyd.grid.identity import COORDINATOR
from partyd.learners.store import ModelStore
from partyd.trial.processes import RunningGrid
from partyd.wire.costs import BYTES
from tests.support.reference import joined_tree

T = TypeVar("T")
Rows = list[list[str]]


def parser_with_data(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(
        "data", type=Path, help="a folder of UCI tables as NAME.csv or NAME.csv.gz, with the class last"
    )
    return parser


def find_table(folder: Path, name: str) -> Path:
    if not (found := sorted(folder.glob(f"{name}.csv*"))):
        raise SystemExit(f"{folder} has no {name}.csv or {name}.csv.gz.")
    return found[0]


def read_rows(folder: Path, name: str) -> tuple[list[str], Rows, Rows]:
    """A table's header, its rows to train on, and every fifth row, which is held out."""
    path = find_table(folder, name)
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt", newline="", encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    return header, [row for number, row in enumerate(rows) if number % 5 != 4], rows[4::5]


def timed(work: Callable[[], T]) -> tuple[float, T]:
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def least_seconds(work: Callable[[], object], repeats: int = 7) -> float:
    return min(timed(work)[0] for _ in range(repeats))


def scalar_multiplication_seconds() -> float:
    """One X25519 multiplication in libsodium, which is the unit of public-key work."""
    scalar, point = group.fresh_scalar(), group.random_point()
    return least_seconds(lambda: [group.multiply(scalar, point) for _ in range(1000)]) / 1000


def print_table(rows: Sequence[Sequence[object]]) -> None:
    print("\n".join(table_lines(rows)), end="\n\n", flush=True)


def release(commit: str) -> Build:
    """An earlier release, installed where the compatibility check keeps it."""
    try:
        return install(commit, ROOT / ".pytest_cache/d/releases")
    except pytest.exit.Exception as error:
        raise SystemExit(error.msg) from None


def command_of(build: Build, program: str, *words: object) -> list[str]:
    return ["env", f"PYTHONPATH={build.source}", *build.command("python", "-P", "-m", program, *words)]


def output_of(command: list[str]) -> str:
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"`{shlex.join(command)}` failed: {done.stderr}")
    return done.stdout


def compile_sources() -> None:
    """As installing does. Otherwise a command may compile at each start."""
    for package in ("partyd", "coordinator"):
        compileall.compile_dir(ROOT / package, quiet=1)


@dataclass
class Trained:
    seconds: float  # of the whole `coordinator train` command
    summary: dict[str, Any]  # what it prints

    @property
    def model(self) -> str:
        return str(self.summary["model"])

    @property
    def megabytes(self) -> float:
        return float(self.summary["bytes_sent"] / 1e6)

    def cost(self, block: str, what: str = "cpu_seconds") -> float:
        return float(self.summary["costs"][block][what])

    def where_time_goes(self) -> str:
        costs = sorted(self.summary["costs"].items(), key=lambda item: -item[1]["cpu_seconds"])
        return ", ".join(f"{block} {cost['cpu_seconds']:.2f}" for block, cost in costs if cost["cpu_seconds"] >= 0.005)


class BenchGrid(RunningGrid):
    sessions = 0

    def __init__(self, folder: Path, build: Build = TODAY) -> None:
        super().__init__(folder)
        self.build = build

    def command(self, name: str, verb: str, *words: str) -> list[str]:
        program = "coordinator" if name == COORDINATOR else "partyd"
        return command_of(self.build, program, verb, "--config", self.config(name), *words)

    def run(self, member: str, verb: str, *words: str) -> str:
        return output_of(self.command(member, verb, *words))

    def train(self, *flags: str, repeats: int = 1) -> Trained:
        """The run with the median time."""
        runs = []
        for _ in range(repeats):
            self.sessions += 1
            seconds, output = timed(lambda: self.run("coordinator", "train", f"m{self.sessions}", "--json", *flags))
            runs.append(Trained(seconds, json.loads(output)))
        middle = median(run.seconds for run in runs)
        return min(runs, key=lambda run: abs(run.seconds - middle))

    def rounds(self, trained: Trained) -> list[tuple[float, float]]:
        """The seconds and megabytes from the start of preparing to the end of each round, by the coordinator."""
        journal = self.folder / COORDINATOR / f"state/sessions/{trained.model}.rounds"
        rounds = map(json.loads, journal.read_text().splitlines()[1:])
        return [(done["seconds"], sum(done["costs"][BYTES::3]) / 1e6) for done in rounds]

    def check(self, trained: Trained, expected: object) -> None:
        """A time counts only if the tree is right."""
        views = (ModelStore(self.folder / party / "state").load(trained.model).to_json() for party in self.parties)
        if joined_tree(views) != expected:
            raise SystemExit(f"{trained.summary['protocol']} gave another tree than plain ID3.")

    def memory(self, field: str = "VmHWM") -> dict[str, float]:
        """Each daemon's peak resident megabytes, or with VmRSS its present ones, as Linux reports them."""
        texts = {name: Path(f"/proc/{process.pid}/status").read_text() for name, process in self.processes.items()}
        return {name: int(re.findall(rf"{field}:\s+(\d+)", text)[0]) * 1024 / 1e6 for name, text in texts.items()}


def write_table(path: Path, header: list[str], rows: Iterable[Sequence[object]], prefix: str) -> Path:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(["id", *header])
        writer.writerows([f"{prefix}{number:08d}", *row] for number, row in enumerate(rows))
    return path


@contextmanager
def grid_of(
    header: list[str],
    rows: Iterable[Sequence[object]],
    columns: int,
    layers: int,
    *,
    records: Rows | None = None,
    helpers: int = 0,
    build: Build = TODAY,
    adjust: Callable[[BenchGrid], None] = lambda grid: None,
) -> Iterator[BenchGrid]:
    """Running daemons for this table. Record n has the ID r0000000n. `adjust` may edit the files before they start."""
    compile_sources()
    with tempfile.TemporaryDirectory() as scratch:
        table, out = write_table(Path(scratch, "table.csv"), header, rows, "t"), Path(scratch, "grid")
        flags = ["--label", header[-1], "--id", "id", "--out", out, "--auto-join"]
        flags += ["--columns", columns, "--layers", layers, "--helpers", helpers]
        if records:
            flags += ["--records", write_table(Path(scratch, "records.csv"), header, records, "r")]
        output_of(command_of(build, "partyd", "split", table, *flags))
        adjust(grid := BenchGrid(out, build))
        with grid:
            while any(json.loads(grid.run(party, "status", "--json"))["waiting_for"] for party in grid.parties):
                time.sleep(0.2)
            yield grid
