"""Two parties and a helper on loopback, under the policies that are compared."""

import copy
import csv
import subprocess
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args

import yaml

from benchmarks.harness import BenchGrid, grid_of
from partyd.admin.local import own_client
from partyd.admin.templates import OwnTable, config_text
from partyd.config import AnswerKind, load_config
from partyd.terms.building import DISCLOSING_TERMS
from partyd.terms.learners import LEARNERS

PARTNER, HOLDER, HELPER = "p11", "p21", "h1"  # the holder has the label
MAX_IDS = 1000  # in one request, under either release's `init`

Policy = dict[str, Any]

# Stands for an operator who says yes to every session that its bounds allow.
_JOINS: Policy = {"auto_join": True, "learners": list(LEARNERS), "terms": list(DISCLOSING_TERMS)}
# A party that reads others sets itself no bounds.
OPEN: Policy = {"classify": {"answers": list(get_args(AnswerKind))}}
# What `partyd init` of release 0.2 wrote for a party. A helper got no bounds.
_RELEASED: Policy = {
    "max_trees": 100,
    "max_bins": 32,
    "min_bin_rows": 10,
    "classify": {"max_ids": 1000, "ids_per_hour": 10_000, "requests_per_minute": 600},
}


class Refused(Exception):
    """By a member's policy."""


@dataclass(frozen=True)
class Setting:
    name: str
    is_released: bool = False
    label_epsilon: float | None = None
    partner_may_ask: bool = False  # in addition to whom `init` lets


class Trial:
    def __init__(self, grid: BenchGrid, setting: Setting) -> None:
        self.grid, self.setting = grid, setting

    def read_by(self, reader: str) -> None:
        """The others keep to the setting's policy."""
        for member in (PARTNER, HOLDER, HELPER):
            self.set_policy(member, OPEN if member == reader else self._guarded(member))

    def _guarded(self, member: str) -> Policy:
        if self.setting.is_released:
            return {} if member == HELPER else _RELEASED
        table = None if member == HELPER else OwnTable(Path("data.csv"), "id")
        policy: Policy = yaml.safe_load(config_text(member, table, self._config(member).load_grid()))["policy"]
        if self.setting.partner_may_ask:
            policy["classify"]["askers"].append(PARTNER)
        return policy

    def _config(self, member: str) -> Any:
        return load_config(self.grid.config(member))

    def set_policy(self, member: str, policy: Policy) -> None:
        """A daemon takes it up before its next decision."""
        _edit(self.grid.config(member), policy=copy.deepcopy(policy) | _JOINS)

    def set_data(self, party: str, **keys: object) -> None:
        if yaml.safe_load((path := self.grid.config(party)).read_text())["data"] != _data(party, **keys):
            self.grid.stop(party)
            _edit(path, data=_data(party, **keys))
            self.grid.start(party)

    def write(self, party: str, file: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        with (draft := self.grid.folder / party / "draft").open("w", newline="") as out:
            csv.writer(out).writerows([["id", *header], *rows])
        draft.replace(draft.with_name(file))

    def train(self, *flags: str) -> str:
        self.grid.sessions += 1
        command = self.grid.command("coordinator", "train", model := f"m{self.grid.sessions}", *flags)
        done = subprocess.run(command, capture_output=True, text=True)
        if done.returncode and "policy" in done.stderr:
            raise Refused(done.stderr.splitlines()[-1])
        if done.returncode:
            raise SystemExit(f"Training failed: {done.stderr}")
        return model

    def ask(self, asker: str, verb: str, model: str, ids: list[str]) -> list[Any]:
        with own_client(self._config(asker)) as client:
            batches = (ids[start : start + MAX_IDS] for start in range(0, len(ids), MAX_IDS))
            return [answer for batch in batches for answer in getattr(client, verb)(model, batch)]


def _data(party: str, **keys: object) -> dict[str, object]:
    label = {"label": "label"} if party == HOLDER else {}
    return {"id": "id", "file": "data.csv", "records": "records.csv", **label, **keys}


def _edit(path: Path, **sections: object) -> None:
    draft = path.with_name("draft")
    draft.write_text(yaml.safe_dump(yaml.safe_load(path.read_text()) | sections, explicit_end=True))
    draft.replace(path)


@contextmanager
def trial_under(setting: Setting) -> Iterator[Trial]:
    """Each reading brings its own tables."""

    def adjust(grid: BenchGrid) -> None:
        noise = {"label_epsilon": setting.label_epsilon} if setting.label_epsilon else {}
        _edit(grid.config(PARTNER), data=_data(PARTNER))
        _edit(grid.config(HOLDER), data=_data(HOLDER, **noise))

    rows = [["x", "yes"], ["y", "no"]]
    with grid_of(["a", "label"], rows, 2, 1, records=rows, helpers=1, adjust=adjust) as grid:
        yield Trial(grid, setting)
