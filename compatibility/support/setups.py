"""The grids that a release sets up: by `split`, and a 1×2 one by `init` and a CA."""

import csv
import random
import shutil
from datetime import date, timedelta
from functools import partial

import yaml

from compatibility.support.grid import COORDINATOR, Grid, together

CLIENT, REVOKED_CLIENT = "scoring", "retired"  # both of p11

# The grids to boost on: the flags of `split`, and the label for each number of points.
GRADE = "grade"
WIDE, HELPED, COLUMN = "3x2", "2x1 and a helper", "1x2"
GRADED = {
    WIDE: (["--columns=3", "--layers=2"], [10, 10, 45, 90]),
    HELPED: (["--columns=2", "--layers=1", "--helpers=1"], [10, 10, 90, 90]),
    COLUMN: (["--columns=1", "--layers=2"], [10, 10, 45, 90]),
}


def _person(number):
    """Texts, gaps, numbers and dates."""
    dice = random.Random(number)
    return {
        "id": f"c{number}",
        "region": dice.choice(["north", "south", "Zürich", ""]),
        "age": dice.randrange(18, 80),
        "plan": dice.choice(["basic", "plus", "gold"]),
        "amount": round(dice.uniform(0, 900), 2),
        "channel": dice.choice(["web", "shop"]),
        "opened": date(2020, 1, 1) + timedelta(dice.randrange(1500)),
    }


def _risk(region, age, plan, amount, channel, opened, **_):
    """`plan` tells most, so column 2 of 3 owns the root, and all three own nodes."""
    if plan == "basic":
        return "high" if age < 60 or channel == "web" else "medium"
    if plan == "plus":
        return "medium" if region != "south" or amount > 400 else "low"
    return "low" if channel == "shop" or opened.year < 2023 else "high"


def _grade(grades, age, plan, opened, **_):
    """A label to take for classes or for a number. Each column tells as much, so each owns a level."""
    return grades[(age > 48) + (plan != "basic") + (opened.year > 2021)]


def _split(build, folder, *shape, label="risk", rule=_risk):
    for name, numbers in (("table.csv", range(160)), ("cases.csv", range(1000, 1080))):
        rows = [person | {label: rule(**person)} for person in map(_person, numbers)]
        with (folder / name).open("w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, rows[0])
            writer.writeheader()
            writer.writerows(rows)
    table = ["table.csv", "--id=id", "--label", label, "--records=cases.csv"]
    build.run("partyd", "split", *table, *shape, "--out=split", "--auto-join", cwd=folder)
    return Grid(folder / "split")


def _thin(grid, name):
    """Each party lacks a few people, so that a layer must align its rows."""
    for place, party in enumerate(grid.parties):
        file = grid.folder / party / name
        header, *rows = file.read_bytes().splitlines(keepends=True)
        file.write_bytes(b"".join([header, *(row for at, row in enumerate(sorted(rows)) if at % 25 != place)]))
    return grid


def by_split(build, folder):
    return _thin(_split(build, folder, "--columns=3", "--layers=2"), "data.csv")


def side_by_side(build, folder, helpers):
    return _thin(_split(build, folder, "--columns=2", "--layers=1", f"--helpers={helpers}"), "data.csv")


def dealt(build, folder):
    """One column, whose parties both read the whole table and keep their own share of it."""
    grid = _split(build, folder, "--columns=1", "--layers=2")
    listing = yaml.safe_load((grid.folder / "ca/grid.yaml").read_text()) | {"version": 2, "dealing": "sha256"}
    listing["parties"] = [seat | {"organisation": "bank"} for seat in listing["parties"]]
    for member in grid.members:
        (grid.folder / member / "grid.yaml").write_text(yaml.safe_dump(listing))
    for layer, party in enumerate(grid.parties, 1):
        shutil.copy(folder / "table.csv", grid.folder / party / "data.csv")
        grid.configure(party, "data", share={"layer": layer, "of": 2})
    return grid


def graded(build, folder, shape):
    """A grid to boost on. Its parties answer requests with facts, and each lacks a few records."""
    flags, grades = GRADED[shape]
    grid = _split(build, folder, *flags, label=GRADE, rule=partial(_grade, grades))
    for party in grid.parties:
        grid.configure(party, "policy", classify={"facts": True})
    add_client(build, grid, CLIENT)
    return _thin(_thin(grid, "data.csv"), "records.csv")


def by_init(build, folder):
    """As between real organisations. A trial grid supplies only the tables, and a grid file with free ports."""
    trial = _split(build, folder, "--columns=1", "--layers=2")
    home = folder / "init"
    ca = home / "ca"
    ca.mkdir(parents=True)
    shutil.copy(trial.folder / "ca/grid.yaml", ca)
    build.run("partyd", "ca", "init", cwd=ca)
    grid = Grid(home)

    def enrol(member):
        own, table = home / member, []
        own.mkdir()
        for name in ("grid.yaml", "ca.pem"):
            shutil.copy(ca / name, own)
        if member != COORDINATOR:
            for name in ("data.csv", "records.csv"):
                shutil.copy(trial.folder / member / name, own)
            table = ["--data=data.csv", "--id=id", "--label=risk", "--records=records.csv"]
        build.run("partyd", "init", member, *table, cwd=own)
        build.run("partyd", "ca", "sign", member, own / f"{member}.csr", cwd=ca)
        build.run("partyd", "install", "--config", grid.config(member), own / f"{member}.crt")

    together(enrol, grid.members)
    together(lambda name: add_client(build, grid, name), [CLIENT, REVOKED_CLIENT])
    build.run("partyd", "ca", "revoke", "p11", "--client", REVOKED_CLIENT, cwd=ca)
    for member in grid.members:
        shutil.copy(ca / "grid.yaml", home / member)
    return grid


def add_client(build, grid, name):
    own = grid.folder / name
    own.mkdir()
    build.run("partyd", "request", "--client", name, "--party", "p11", cwd=own)
    build.run("partyd", "ca", "sign", "p11", own / f"{name}.csr", "--client", name, cwd=grid.folder / "ca")


def credentials(grid, client):
    return grid.folder / client / f"{client}.crt", grid.folder / client / f"{client}.key"
