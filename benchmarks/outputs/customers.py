"""The demo's table, cut in two. The partner has the first four attributes, and the label's holder the rest."""

import csv
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from benchmarks.harness import Rows
from benchmarks.outputs.grid import HOLDER, PARTNER, Trial
from partyd.crypto.arrays import Array
from partyd.trial import bank

PARTNERS, OWN = bank.HEADER[1:5], bank.HEADER[5:-1]
DEMO_TERMS = ("--learner", "boost", "--trees", "10", "--bins", "16")
# Records that the holder makes up. With the first, the demo's fraud depends on `overdrawn` alone.
MADE_UP = [
    [spend, abroad, mortgage, investments]
    for spend, mortgage in (("500", "0"), ("3000", "300000"))
    for abroad in ("never", "often")
    for investments in ("crypto", "none")
]


@dataclass(frozen=True)
class Customers:
    ids: list[str]
    partners: Rows
    own: Rows
    labels: list[str]

    @classmethod
    def of(cls, rows: Rows) -> Self:
        return cls([r[0] for r in rows], [r[1:5] for r in rows], [r[5:-1] for r in rows], [r[-1] for r in rows])

    @property
    def secrets(self) -> dict[str, Array]:
        """Of the partner's facts, the two that fraud depends on, and one that it does not."""
        age, _, overdrawn, card_issued = np.array(self.partners).T
        return {"overdrawn": overdrawn == "yes", "new card": card_issued >= "2022", "over 45": age.astype(int) > 45}

    def write_training(self, trial: Trial) -> None:
        trial.write(PARTNER, "data.csv", PARTNERS, self.with_ids(self.partners))
        trial.set_data(PARTNER)
        labelled = [[*row, label] for row, label in zip(self.own, self.labels, strict=True)]
        trial.write(HOLDER, "data.csv", [*OWN, "label"], self.with_ids(labelled))

    def write_records(self, trial: Trial, made_up: list[str] | None = None) -> None:
        trial.write(PARTNER, "records.csv", PARTNERS, self.with_ids(self.partners))
        trial.write(HOLDER, "records.csv", OWN, self.with_ids([made_up] * len(self.ids) if made_up else self.own))

    def with_ids(self, rows: Rows) -> Rows:
        return [[record, *row] for record, row in zip(self.ids, rows, strict=True)]


def demo_rows() -> tuple[Rows, Rows]:
    """Those that the demo trains on, and 1,000 of those that it holds out."""
    with tempfile.TemporaryDirectory() as scratch:
        bank.write_bank(path := Path(scratch, "bank.csv"))
        _, *rows = csv.reader(path.read_text().splitlines())
    return [row for number, row in enumerate(rows) if number % 5 != 4], rows[4::5][:1000]
