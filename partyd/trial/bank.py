"""A made-up table of bank customers, some of them fraudulent.

Its attributes come in three blocks: a bank's, a card company's and a broker's. Each kind of fraud shows only when
two blocks are seen together. The same customers can carry a label of two classes, one of four, or a number.
"""

import csv
import random
from datetime import date, timedelta
from pathlib import Path

ID = "customer"
LABEL = "fraud"
SCHEME = "scheme"  # the kind of fraud
LOSS = "loss"  # what the fraud costs
LABELS = (LABEL, SCHEME, LOSS)
HEADER = [
    *(ID, "age", "salary", "overdrawn"),
    *("card_issued", "card_spend", "used_abroad"),
    *("mortgage", "investments", LABEL),
]
ROWS = 6_000

_TODAY = date(2024, 12, 31)


def write_bank(path: Path, rows: int = ROWS, label: str = LABEL) -> None:
    """The same customers every time, numbered from 1. The last column is one of LABELS."""
    chance, luck = random.Random(3), random.Random(4)  # example data, and no secret
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow([*HEADER[:-1], label])
        for number in range(1, rows + 1):
            attributes, labels = _customer(chance, luck)
            writer.writerow([number, *attributes, labels[label]])


def _customer(chance: random.Random, luck: random.Random) -> tuple[list[object], dict[str, object]]:
    age = int(chance.triangular(18, 85, 38))
    salary = round(chance.lognormvariate(7.9, 0.4), -1)
    overdrawn = chance.random() < 0.35
    card_days = chance.randrange(8 * 365)
    spend = chance.lognormvariate(6.3, 0.8)
    abroad = chance.choices(["never", "sometimes", "often"], [4, 3, 3])[0]
    mortgage = 0 if chance.random() < 0.55 else chance.randrange(40, 450) * 1000
    investments = chance.choices(["none", "funds", "shares", "crypto"], [4, 2, 2, 2])[0]

    runs_up_debt = overdrawn and card_days < 3 * 365
    launders = abroad == "often" and investments == "crypto"
    lives_on_credit = overdrawn and investments == "crypto"
    fraud = chance.random() < (0.95 if runs_up_debt or launders or lives_on_credit else 0.02)
    scheme = "laundering" if launders else "credit" if lives_on_credit else "debt"
    loss = {"laundering": 3000, "credit": 2000, "debt": 1500}[scheme] * luck.lognormvariate(0, 0.25)
    labels: dict[str, object] = {LABEL: "yes", SCHEME: scheme, LOSS: round(loss)}

    attributes = [
        age,
        "" if chance.random() < 0.06 else f"{salary:.0f}",
        "yes" if overdrawn else "no",
        _TODAY - timedelta(days=card_days),
        f"{spend:.2f}",
        "" if chance.random() < 0.03 else abroad,
        mortgage,
        investments,
    ]
    return attributes, labels if fraud else {LABEL: "no", SCHEME: "none", LOSS: 0}
