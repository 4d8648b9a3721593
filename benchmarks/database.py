"""Scoring one ID from a million records in PostgreSQL, beside the same from a small file; and the daemons' memory."""

import argparse
import os
import random
import shutil
from functools import partial

import numpy as np
import yaml

from benchmarks.harness import BenchGrid, Rows, grid_of, print_table, timed
from partyd.admin.local import own_client
from partyd.client import Client
from partyd.config import load_config
from tests.support.postgresql import BINARIES, PASSWORD, Server

PARTIES, SMALL, MODEL = ["p11", "p21", "p31"], 1_000, "m1"
HEADER = [f"{name}{column}" for column in (1, 2, 3) for name in ("amount", "day", "region", "flag")] + ["fraud"]
TYPES = {"id": "text", "amount": "numeric(10, 2)", "day": "date", "region": "text", "flag": "boolean", "fraud": "text"}
TURNS = 10  # the sources take turns, so that a change in the machine's load falls on both


def people(count: int, seed: int) -> Rows:
    draw, rows = random.Random(seed), []
    for _ in range(count):
        row, risk = [], draw.gauss(0, 1)
        for _ in PARTIES:
            amount, month, region, flag = draw.random(), draw.randint(1, 12), draw.randrange(8), draw.randrange(2)
            row += [f"{5000 * amount:.2f}", f"2024-{month:02}-{draw.randint(1, 28):02}", f"area {region}", "ft"[flag]]
            risk += 2 * amount + month / 6 + (region < 3) + flag
        rows.append([*row, "yes" if risk > 10 else "no"])
    return rows


def move_records(server: Server, grid: BenchGrid) -> None:
    """Each party's records go into a table. They stay in `seed`, of which `grow` makes copies."""
    for party in PARTIES:
        content = (grid.folder / party / "records.csv").read_text(encoding="utf-8-sig")
        names = content.splitlines()[0].split(",")
        server.load(f"{party}_seed", ", ".join(f"{name} {TYPES[name.rstrip('123')]}" for name in names), content)
        server.run(f"create table {party} as table {party}_seed; alter table {party} add primary key (id)")
        config = yaml.safe_load(grid.config(party).read_text())
        del config["data"]["records"]
        config["data"] |= {"database": server.address, "records_query": f"select * from {party}"}
        grid.config(party).write_text(yaml.safe_dump(config))


def grow(server: Server, records: int) -> None:
    """Record n is a copy of record n mod SMALL, so its score is known."""
    for party in PARTIES:
        names = server.export(f"select * from {party} limit 0").decode().strip().split(",")[1:]
        number = f"copy * {SMALL} + substr(id, 2)::int"
        server.run(
            f"insert into {party} select 'r' || lpad(({number})::text, 8, '0'), {', '.join(names)} "
            f"from generate_series(1, {records // SMALL - 1}) as copy, {party}_seed order by 1; analyze {party}"
        )


def ask(client: Client, records: int, count: int, right: list[float]) -> list[float]:
    """The time of each request, for IDs from all over the table."""
    times = []
    for number in random.choices(range(records), k=count):
        seconds, (score,) = timed(partial(client.score, MODEL, [f"r{number:08d}"]))
        if not score.probabilities or abs(score.probabilities["yes"] - right[number % SMALL]) > 0.002:
            raise SystemExit(f"Record {number} got another score than from the file.")
        times.append(seconds)
    return times


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=1_000_000, help="a multiple of 1,000")
    parser.add_argument("--requests", type=int, default=1_000, help="to each source")
    parser.add_argument("--trees", default="50")
    options = parser.parse_args()
    if not BINARIES.is_dir():
        raise SystemExit("This needs PostgreSQL's server, from Debian's package `postgresql`.")
    os.environ["PGPASSWORD"] = PASSWORD

    def withhold_training_rows(grid: BenchGrid) -> None:
        for party in PARTIES:
            config = yaml.safe_load(grid.config(party).read_text())
            config["policy"]["classify"] = {}
            grid.config(party).write_text(yaml.safe_dump(config))

    def in_database(grid: BenchGrid) -> None:
        withhold_training_rows(grid)
        move_records(server, grid)
        for party in PARTIES:  # the same model, so that both do the same work
            for folder in ("models", "trained-rows"):
                shutil.copytree(files.folder / party / "state" / folder, grid.folder / party / "state" / folder)

    a_grid = partial(grid_of, HEADER, people(2_000, seed=1), 3, 1, records=people(SMALL, seed=2))
    with Server() as server, a_grid(adjust=withhold_training_rows) as files:
        files.train("--learner", "boost", "--trees", options.trees)
        with (
            a_grid(adjust=in_database) as database,
            own_client(load_config(files.config("p11"))) as from_file,
            own_client(load_config(database.config("p11"))) as from_database,
        ):
            scores = from_file.score(MODEL, [f"r{number:08d}" for number in range(SMALL)])
            right = [(score.probabilities or {})["yes"] for score in scores]
            ask(from_database, SMALL, options.requests, right)
            memory = {SMALL: database.memory("VmRSS")}
            grow(server, options.records)
            times: tuple[list[float], list[float]] = [], []
            for _ in range(TURNS):
                times[0].extend(ask(from_file, SMALL, options.requests // TURNS, right))
                times[1].extend(ask(from_database, options.records, options.requests // TURNS, right))
            memory[options.records] = database.memory("VmRSS")

    table: list[list[object]] = [["one ID from", "median ms", "99th percentile ms", "times the file's median"]]
    for name, taken in zip([f"a file of {SMALL:,}", f"PostgreSQL, of {options.records:,}"], times, strict=True):
        median, slow = np.percentile(taken, [50, 99])
        table.append([name, f"{median * 1e3:.1f}", f"{slow * 1e3:.1f}", f"{median / np.median(times[0]):.2f}"])
    print_table(table)
    by_size = [[f"{size:,} records", *(f"{sample[party]:.1f}" for party in PARTIES)] for size, sample in memory.items()]
    print_table([["resident MB with", *PARTIES], *by_size])


if __name__ == "__main__":
    main()
