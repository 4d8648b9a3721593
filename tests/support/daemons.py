"""A trial grid of real daemons, and the commands of its operators."""

import csv
import io
import json
import random
import signal
import subprocess
import time
import uuid
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch

import yaml
from click.testing import CliRunner

from coordinator.cli import main as coordinator_main
from partyd.admin import pki
from partyd.admin.ca import CaFolder
from partyd.cli import main as partyd_main
from partyd.config import load_config
from partyd.grid.daemon_config import TlsFiles
from partyd.grid.grid_file import load_grid
from partyd.trial.processes import RunningGrid
from partyd.trial.split import split_table
from tests.support.forking import PYTHON, Forked
from tests.support.reference import joined_tree, plain_id3, predict
from tests.support.session import as_csv

PUPPET = Path(__file__).with_name("puppet.py")

# Every name, value, ID and label holds this mark, and names and values then their column: a1 and a2, or b1 and b2.
# Tests look for it in megabytes of ciphertext, where a mark of n bytes turns up by chance once in 256^n bytes.
MARK = "zqxmarked"
HEADER = [f"{MARK}-{name}" for name in ("a1", "a2", "b1", "b2", "class")]


def marked_rows(count, seed):
    """Rows by ID, whose tree needs every attribute."""
    draw, rows = random.Random(seed), {}
    for number in range(count):
        values = [draw.randrange(size) for size in (3, 2, 2, 2)]
        label = "yes" if values[0] + values[1] + 2 * values[2] + values[3] > 2 else "no"
        cells = [f"{name}-{value}" for name, value in zip(HEADER, [*values, label], strict=True)]
        rows[f"{MARK}-id-{seed}-{number}"] = cells
    return rows


ROWS, RECORDS = marked_rows(48, seed=1), marked_rows(24, seed=2)
TREE = plain_id3(HEADER, list(ROWS.values()))
LABELS = {record: predict(TREE, HEADER, row) for record, row in (ROWS | RECORDS).items()}


def eventually(found, seconds=90):
    deadline = time.monotonic() + seconds
    while not (result := found()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return result


def new_name():
    return f"s{uuid.uuid4().hex[:8]}"


def read_csv(text):
    return list(csv.reader(io.StringIO(text, newline="")))


def edit_yaml(path, **changes):
    path.write_text(yaml.safe_dump(yaml.safe_load(path.read_text()) | changes))


def pooled_file(path, header, rows):
    path.write_bytes(as_csv([["id", *header], *([record, *row] for record, row in rows.items())]))
    return path


def invoke(program, *words, **options):
    """Run a command in this process. An exception that would be a traceback fails the test."""
    main = coordinator_main if program == "coordinator" else partyd_main
    return CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False, **options)


def forked_daemons():
    """Have every `RunningGrid` fork what logs to a file. Neighbours in a layer or a column are of two families."""
    real_spawn = RunningGrid.spawn

    def spawn(grid, command, stdout=None, stderr=None):
        if command[:2] != PYTHON or not hasattr(stdout, "fileno") or stderr not in (stdout, subprocess.STDOUT):
            return real_spawn(grid, command, stdout, stderr)
        family = sum(Path(stdout.name).parent.name.encode()) % 2  # a daemon logs in the folder that has its name
        grid._children.append(process := Forked(list(map(str, command[2:])), stdout, grid._watchdog.pid, family))
        return process

    return patch.object(RunningGrid, "spawn", spawn)


class Background:
    """A command in a process of its own."""

    def __init__(self, grid, command):
        self._file = grid.folder / f"{new_name()}.out"
        with self._file.open("wb") as file:
            self.process = grid.spawn(command, file, subprocess.STDOUT)

    @property
    def output(self):
        return self._file.read_text()

    def says(self, text, seconds=90):
        eventually(lambda: self.process.poll() is not None or text in self.output, seconds)
        assert text in self.output

    def ends(self, code):
        self.process.wait(120)
        assert self.process.returncode == code and "Traceback" not in self.output, self.output
        return self.output


class Grid(RunningGrid):
    """Its parties obey `order`, as puppet.py describes."""

    @classmethod
    def split(cls, folder, columns, layers, *, header=HEADER, rows=ROWS, records=RECORDS, only=None, helpers=0):
        split_table(
            pooled_file(folder / "table.csv", header, rows),
            records=pooled_file(folder / "records.csv", header, records),
            label=header[-1],
            id_column="id",
            columns=columns,
            layers=layers,
            out=folder / "grid",
            auto_join=True,
            helpers=helpers,
        )
        grid = cls(folder / "grid", only)
        grid.file = load_grid(grid.folder / "ca/grid.yaml")
        grid.originals = {
            path: path.read_bytes() for kind in ("csv", "yaml") for path in grid.folder.glob(f"*/*.{kind}")
        }
        return grid

    def command(self, name, verb, *words):
        if verb == "serve" and name != "coordinator":
            return [*PYTHON, str(PUPPET), str(self.config(name))]
        return super().command(name, verb, *words)

    def run(self, name, verb, *words, **options):
        return invoke(name, verb, "--config", self.config(name), *words, **options)

    def ok(self, name, verb, *words, **options):
        result = self.run(name, verb, *words, **options)
        assert result.exit_code == 0, result.output
        return result.stdout

    def fails(self, name, verb, *words, **options):
        result = self.run(name, verb, *words, **options)
        assert result.exit_code == 1, result.output
        return result.stderr

    def json(self, name, verb, *words):
        return json.loads(self.ok(name, verb, *words, "--json"))

    def begin(self, name, verb, *words):
        return Background(self, self.command(name, verb, *words))

    def train(self, *words):
        self.ok("coordinator", "train", name := new_name(), *words)
        return name

    def train_until_held(self, party, step, *words):
        """Begin a session, and return once this party is about to send in that step. `order(party)` lets it go on."""
        self.order(party, f"hold {step}")
        train = self.begin("coordinator", "train", name := new_name(), *words)
        eventually(lambda: (self.folder / party / "held").exists() or train.process.poll() is not None)
        assert train.process.poll() is None, train.output
        return name, train

    def train_through_a_kill(self, seed, undisturbed, *words, within=0.8):
        """A random daemon is killed at a random message of those of the session `undisturbed`, which nobody queried."""
        draw, name = random.Random(seed), new_name()
        victim, trigger = draw.choice(["coordinator", *self.parties]), draw.choice(self.parties)
        messages = sum(one["messages"] for one in self.json(trigger, "audit", undisturbed)["sent"])
        moment = 1 + int(draw.random() * messages * within)
        self.order(trigger, f"kill {self.processes[victim].pid} {moment} {draw.uniform(0, 0.02)}")
        train = self.begin("coordinator", "train", name, *words)
        eventually(lambda: self.processes[victim].poll() is not None)
        self.start(victim)
        if victim == "coordinator":
            train.process.wait(120)
            if self.session(victim, name)["state"] != "finished":
                self.ok(victim, "train", name)
        else:
            train.ends(0)
        return name

    def order(self, party, text=""):
        (self.folder / party / "held").unlink(missing_ok=True)
        (self.folder / party / "order.new").write_text(text)
        (self.folder / party / "order.new").replace(self.folder / party / "order")

    def tree(self, model):
        return joined_tree(json.loads(self.ok(party, "show", model, "--format", "json")) for party in self.parties)

    def session(self, member, name):
        return next((one for one in self.json(member, "sessions") if one["name"] == name), {"state": None})

    def classify(self, party, model, ids):
        header, *rows = read_csv(self.ok(party, "classify", model, "--", *ids))
        assert header == ["id", "label"] and [record for record, _ in rows] == list(ids)
        return dict(rows)

    def ids(self, layer, rows=RECORDS):
        return list(rows)[layer - 1 :: self.file.layers]

    def rewrite(self, party, file, change):
        path = self.folder / party / file
        path.write_bytes(as_csv(change(read_csv(path.read_text()))))

    def kill(self, name):
        self.processes[name].kill()
        self.processes[name].wait()

    def restart(self, *names):
        for name in names:
            self.stop(name)
            self.start(name, wait=False)
        for name in names:
            self.wait_for(name)

    def tls(self, name):
        return TlsFiles(**{key: self.folder / name / f"{key}.pem" for key in ("ca", "certificate", "key")})

    def issue(self, identity, authority=None, **dates):
        """New TLS files that trust the grid's CA, and that it has signed unless another is given."""
        key, certificate = (authority or CaFolder(self.folder / "ca").authority()).issue(identity, **dates)
        (folder := self.folder / new_name()).mkdir()
        (folder / "ca.pem").write_bytes(self.tls("coordinator").ca.read_bytes())
        (folder / "certificate.pem").write_bytes(pki.pem(certificate))
        (folder / "key.pem").write_bytes(pki.pem(key))
        return self.tls(folder.name)

    def state(self, party):
        return load_config(self.config(party)).state

    @contextmanager
    def reconfigured(self, **changes):
        """Run some parties with other top-level config keys for a while."""
        for party, keys in changes.items():
            edit_yaml(self.config(party), **keys)
        self.restart(*changes)
        try:
            yield
        finally:
            for party in changes:
                self.config(party).write_bytes(self.originals[self.config(party)])
            self.restart(*changes)

    @contextmanager
    def borrowed(self):
        """Lend the grid to one test, and put it right afterwards. No daemon may have logged a traceback."""
        starts = {name: self.log(name).stat().st_size for name in self.processes}
        try:
            yield self
        finally:
            changed = [path for path, was in self.originals.items() if not path.exists() or path.read_bytes() != was]
            for path in changed:
                path.write_bytes(self.originals[path])
            for party in self.parties:
                self.order(party)
            for process in self.processes.values():
                process.send_signal(signal.SIGCONT)
            self.restart(*(name for name, process in self.processes.items() if process.poll() is not None))
            # A config that has lost keys can pass for one that is cut short, and its daemon would begin no training.
            edited = [name for name in self.processes if name != "coordinator" and self.config(name) in changed]
            self.restart(*(name for name in edited if "cut short" in self.run(name, "status", "--json").output))
        for name, start in starts.items():
            _, found, after = self.log(name).read_bytes()[start:].decode().lower().partition("traceback")
            assert not found, after[:2000]
