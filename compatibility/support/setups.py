"""The two grids that a release sets up: a 3×2 one by `split`, and a 1×2 one by `init` and a CA."""

import csv
import random
import shutil
from datetime import date, timedelta

from compatibility.support.grid import COORDINATOR, Grid, together

CLIENT, REVOKED_CLIENT = "scoring", "retired"  # both of p11, in the grid from `init`


def _write_table(path, numbers):
    """Texts, gaps, numbers and dates. `plan` tells most, so column 2 of 3 owns the root, and all three own nodes."""
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(["id", "region", "age", "plan", "amount", "channel", "opened", "risk"])
        for number in numbers:
            dice = random.Random(number)
            region, age = dice.choice(["north", "south", "Zürich", ""]), dice.randrange(18, 80)
            plan, amount = dice.choice(["basic", "plus", "gold"]), round(dice.uniform(0, 900), 2)
            channel, opened = dice.choice(["web", "shop"]), date(2020, 1, 1) + timedelta(dice.randrange(1500))
            if plan == "basic":
                risk = "high" if age < 60 or channel == "web" else "medium"
            elif plan == "plus":
                risk = "medium" if region != "south" or amount > 400 else "low"
            else:
                risk = "low" if channel == "shop" or opened.year < 2023 else "high"
            writer.writerow([f"c{number}", region, age, plan, amount, channel, opened, risk])


def _split(build, folder, columns):
    _write_table(folder / "table.csv", range(160))
    _write_table(folder / "cases.csv", range(1000, 1080))
    shape = ["--columns", columns, "--layers", 2, "--out", "split", "--auto-join"]
    build.run("partyd", "split", "table.csv", "--id=id", "--label=risk", "--records=cases.csv", *shape, cwd=folder)
    return Grid(folder / "split")


def by_split(build, folder):
    grid = _split(build, folder, columns=3)
    for place, party in enumerate(grid.parties):  # each lacks a few people, so that a layer must align its rows
        data = grid.folder / party / "data.csv"
        header, *rows = data.read_bytes().splitlines(keepends=True)
        data.write_bytes(b"".join([header, *(row for at, row in enumerate(sorted(rows)) if at % 25 != place)]))
    return grid


def by_init(build, folder):
    """As between real organisations. A trial grid supplies only the tables, and a grid file with free ports."""
    trial = _split(build, folder, columns=1)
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
