"""What the benchmarks share: tables, a grid of real daemons, and the timing of its commands."""

import argparse
import compileall
import csv
import gzip
import json
import re
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any, TypeVar

from partyd.base.text import table_lines
from partyd.crypto import group
from partyd.model.store import ModelStore
from partyd.trial.processes import RunningGrid
from partyd.trial.split import split_table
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

    def run(self, member: str, verb: str, *words: str) -> str:
        done = subprocess.run(self.command(member, verb, *words), capture_output=True, text=True)
        if done.returncode:
            raise SystemExit(f"{verb} failed at {member}: {done.stderr}")
        return done.stdout

    def train(self, *flags: str, repeats: int = 1) -> Trained:
        """The run with the median time."""
        runs = []
        for _ in range(repeats):
            self.sessions += 1
            seconds, output = timed(lambda: self.run("coordinator", "train", f"m{self.sessions}", "--json", *flags))
            runs.append(Trained(seconds, json.loads(output)))
        middle = median(run.seconds for run in runs)
        return min(runs, key=lambda run: abs(run.seconds - middle))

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
    adjust: Callable[[BenchGrid], None] = lambda grid: None,
) -> Iterator[BenchGrid]:
    """Running daemons for this table. Record n has the ID r0000000n. `adjust` may edit the files before they start."""
    for package in ("partyd", "coordinator"):  # as installing does; otherwise a command may compile at each start
        compileall.compile_dir(Path(__file__).parents[1] / package, quiet=1)
    with tempfile.TemporaryDirectory() as scratch:
        table = write_table(Path(scratch, "table.csv"), header, rows, "t")
        cases = write_table(Path(scratch, "records.csv"), header, records, "r") if records else None
        out = Path(scratch, "grid")
        shape = {"columns": columns, "layers": layers, "helpers": helpers}
        split_table(table, label=header[-1], id_column="id", out=out, records=cases, auto_join=True, **shape)
        adjust(grid := BenchGrid(out))
        with grid:
            while any(json.loads(grid.run(party, "status", "--json"))["waiting_for"] for party in grid.parties):
                time.sleep(0.2)
            yield grid
