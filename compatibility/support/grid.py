"""A grid's folder, and its daemons, each of which may run another build."""

import json
import shutil
import socket
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import chain

import pytest
import yaml

from compatibility.support.builds import TODAY

COORDINATOR = "coordinator"
START_SECONDS = 60


def together(work, items):
    """Most of a command's time goes on starting Python, so run a few at once."""
    with ThreadPoolExecutor(4) as pool:
        return list(pool.map(work, items))


def program_of(member):
    return "coordinator" if member == COORDINATOR else "partyd"


class Grid:
    """Laid out as `split` does it. Copies share their ports, so only one of them may run at a time."""

    def __init__(self, folder):
        self.folder = folder
        listing = yaml.safe_load((folder / "ca/grid.yaml").read_text())
        seats = listing["parties"]
        listed = seats + listing.get("helpers", [])
        self.addresses = {COORDINATOR: listing["coordinator"]} | {one["name"]: one["address"] for one in listed}
        self.parties = [seat["name"] for seat in seats]
        self.members = list(self.addresses)  # the coordinator, the parties, and any helpers
        numbers = sorted({seat["layer"] for seat in seats})
        self.layers = [[seat["name"] for seat in seats if seat["layer"] == number] for number in numbers]
        self.builds = {}  # of the daemons that run
        self.daemons = {}

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.run({})

    def copy(self, folder):
        return Grid(shutil.copytree(self.folder, folder, dirs_exist_ok=True))

    def config(self, member):
        return self.folder / member / ("coordinator.yaml" if member == COORDINATOR else "party.yaml")

    def state(self, member):
        return self.folder / member / "state"

    def layer_of(self, party):
        return next(layer for layer in self.layers if party in layer)

    def configure(self, party, section, **settings):
        config = yaml.safe_load(self.config(party).read_text())
        config[section] |= settings
        self.config(party).write_text(yaml.safe_dump(config))

    def mix(self, release, pattern):
        """A pattern has R for the release and T for today: the coordinator, each layer by column, and the helpers."""
        builds = [{"R": release, "T": TODAY}[letter] for letter in pattern.replace(" ", "")]
        self.run(dict(zip(self.members, builds, strict=True)))

    def run_all(self, build):
        self.run(dict.fromkeys(self.members, build))

    def run(self, builds):
        """Have just these daemons run, with these builds. One that does so already is left running."""
        leaving = [member for member, build in self.builds.items() if builds.get(member) != build]
        for member in leaving:
            self.daemons[member].terminate()
        for member in leaving:
            self._await_end(member)
        coming = [member for member in builds if member not in self.builds]
        for member in coming:
            self._start(member, builds[member])
        for member in coming:
            self._await_start(member)

    def _start(self, member, build):
        with self._log(member).open("w") as log:
            command = build.command(program_of(member), "serve", "--config", self.config(member))
            self.daemons[member] = subprocess.Popen(command, env=build.environment(), stdout=log, stderr=log)
        self.builds[member] = build

    def _log(self, member):
        return self.folder / f"{member}.log"

    def _await_start(self, member):
        deadline = time.monotonic() + START_SECONDS
        while not _listens(self.addresses[member]):
            if self.daemons[member].poll() is not None or time.monotonic() > deadline:
                pytest.fail(f"{self.builds[member].name}: {member} did not start.\n{self._log(member).read_text()}")
            time.sleep(0.05)

    def await_links(self, party):
        deadline = time.monotonic() + START_SECONDS
        while absent := self.json(party, "status")["waiting_for"]:
            assert time.monotonic() < deadline, f"{party} does not reach {absent}"
            time.sleep(0.1)

    def _await_end(self, member):
        daemon = self.daemons.pop(member)
        del self.builds[member]
        try:
            daemon.wait(START_SECONDS)
        except subprocess.TimeoutExpired:
            daemon.kill()
            daemon.wait()

    def command(self, member, verb, *words, build=None, status=0):
        """Run a member's command, by default from the build that its daemon runs."""
        build = build or self.builds[member]
        return build.run(program_of(member), verb, "--config", self.config(member), *words, status=status)

    def json_line(self, member, verb, *words):
        flag = "--format=json" if verb == "show" else "--json"
        return [program_of(member), verb, "--config", self.config(member), *words, flag]

    def json(self, member, verb, *words, build=None):
        build = build or self.builds[member]
        return json.loads(build.run(*self.json_line(member, verb, *words)).stdout)

    def train(self, name, *flags, build=None):
        """Train, with `partyd join` at each party whose policy does not join by itself."""
        by_hand = [party for party in self.parties if not self._joins_by_itself(party)]
        patience = ("--join-timeout", START_SECONDS, "--lost-timeout", 10)
        with ThreadPoolExecutor() as pool:
            training = pool.submit(self.json, COORDINATOR, "train", name, *flags, *patience, build=build)
            for party in by_hand:
                self.command(party, "join", name, "--yes", "--timeout", START_SECONDS, build=build)
            return training.result()

    def _joins_by_itself(self, party):
        return yaml.safe_load(self.config(party).read_text())["policy"]["auto_join"]

    def session(self, member, name):
        return next(one for one in self.json(member, "sessions") if one["name"] == name)

    def record_ids(self, party):
        rows = (self.folder / party / "records.csv").read_text().splitlines()[1:]
        return sorted(row.partition(",")[0] for row in rows)

    def connection(self, party, credentials=None):
        """The arguments of `Client`, by default with the daemon's own certificate."""
        own = self.folder / party
        tls = yaml.safe_load(self.config(party).read_text())["tls"]
        certificate, key = credentials or (own / tls["certificate"], own / tls["key"])
        files = {"ca": own / tls["ca"], "certificate": certificate, "key": key}
        return {"address": self.addresses[party], "party": party, **files}

    def ask(self, build, party, model, ids, credentials=None):
        """What a build's `partyd.client` gets: the answers, or the class of its error."""
        return build.probe("ask.py", *self.connection(party, credentials).values(), model, *ids)

    def trees(self, model):
        """Each layer's whole tree, from its parties' views. It leaves out the branches' order, which is random."""

        def show(build):
            parties = [party for party in self.parties if self.builds[party] == build]
            return zip(parties, build.batch([self.json_line(party, "show", model) for party in parties]), strict=True)

        views = dict(chain(*together(show, {self.builds[party] for party in self.parties})))
        return [_whole([views[party]["nodes"] for party in layer], 0) for layer in self.layers]


def _listens(address):
    host, _, port = address.rpartition(":")
    with socket.socket() as caller:
        return caller.connect_ex((host, int(port))) == 0


def _whole(columns, number):
    node = columns[columns[0][number]["owner"] - 1][number]
    label = columns[-1][number]["label"]
    if not node["children"]:
        return label
    branches = {value: _whole(columns, child) for value, child in zip(node["values"], node["children"], strict=True)}
    return {"attribute": node["attribute"], "label": label, "branches": branches}
