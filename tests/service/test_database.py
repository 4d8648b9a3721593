"""Real daemons that first read exported files, and then the same tables from PostgreSQL and SQLite."""

import random
import sqlite3
from contextlib import closing
from types import SimpleNamespace

import pytest
import yaml

from partyd.admin.local import own_client
from partyd.client import Denied, Unreachable
from partyd.config import load_config
from partyd.learners.store import ModelStore
from tests.support.daemons import MARK, Grid, edit_yaml, eventually, read_csv
from tests.support.postgresql import PASSWORD

HOSTILE = "x'); drop table t; --"
BOOST = ("--learner", "boost", "--trees", "3", "--max-depth", "3")
TREE = ("--max-depth", "3", "--bins", "3")
HEADER = ["amount", "verified", "region", "visits", "seen", "opened", "fraud"]
COLUMNS = {
    "p11": "id text primary key, amount numeric(8, 3), verified boolean",
    "p31": "id varchar(40) primary key, seen timestamptz, opened date, fraud boolean",
}


def people(ids, seed):
    draw, rows = random.Random(seed), {}
    for record in ids:
        amount, hour, verified, region = draw.uniform(0, 2000), draw.randrange(24), draw.choice("tf"), draw.choice("ns")
        fraud = (amount > 900) + (hour > 12) + (verified == "f") + (region == "n") > 2
        seen, opened = f"2024-03-31 {hour:02}:10:00-03", f"2020-01-{draw.randint(1, 28):02}"
        cells = [f"{amount:.3f}", verified, region, str(draw.randrange(3)), seen, opened]
        rows[record] = [*("" if draw.random() < 0.05 else cell for cell in cells), "ft"[fraud]]
    return rows


ROWS, RECORDS = people([f"t{n}" for n in range(120)], 1), people([HOSTILE, *(f"r{n}" for n in range(20))], 2)
IDS = list(RECORDS)


def client(grid, party):
    return own_client(load_config(grid.config(party)))


def load_tables(grid, server):
    """Returns each party's keys for its database. The files of those in PostgreSQL become that server's exports."""
    keys = {}
    with closing(sqlite3.connect(grid.folder / "p21/crm.db")) as sqlite, sqlite:
        for party in grid.parties:
            tables = {"data.csv": "t" if party == "p11" else f"{party}_t", "records.csv": f"{party}_new"}
            for file, table in tables.items():
                path = grid.folder / party / file
                if party in COLUMNS:
                    server.load(table, COLUMNS[party], path.read_bytes().replace(b'""', b""))
                    path.write_bytes(server.export(f"select * from {table}"))
                else:
                    sqlite.execute(f"create table {table} (id text primary key, region text, visits integer)")
                    rows = [[cell or None for cell in row] for row in read_csv(path.read_text())[1:]]
                    sqlite.executemany(f"insert into {table} values (?, ?, ?)", rows)
            query, records_query = (f"select * from {table}" for table in tables.values())
            database = server.address if party in COLUMNS else "sqlite:///crm.db"
            keys[party] = {"database": database, "query": query, "records_query": records_query}
    return keys


@pytest.fixture(scope="module")
def world(tmp_path_factory, postgresql):
    grid = Grid.split(tmp_path_factory.mktemp("database"), 3, 1, header=HEADER, rows=ROWS, records=RECORDS)
    keys = load_tables(grid, postgresql)
    policy = {"auto_join": True, "learners": ["id3", "boost"], "classify": {"facts": True}}
    for party in grid.parties:
        edit_yaml(grid.config(party), policy=policy if party == "p11" else policy | {"classify": {}})
    with grid:
        files = SimpleNamespace(tree=grid.train(*TREE), boosted=grid.train(*BOOST))
        with client(grid, "p11") as asker:
            files.labels, files.scores = asker.classify(files.tree, IDS), asker.score(files.boosted, IDS)
            with pytest.raises(Denied, match=r"p[23]1 does not let .*policy\.classify\.facts"):
                asker.score(files.boosted, ["r3"], facts={"r3": {"amount": 1, "verified": True}})
        files.evaluation = grid.ok("p31", "evaluate", files.boosted)
        for party in grid.parties:
            data = yaml.safe_load(grid.config(party).read_text())["data"]
            for key in ("file", "records"):
                (grid.folder / party / data.pop(key)).unlink()
            edit_yaml(grid.config(party), data=data | keys[party], policy=policy | {"auto_join": party != "p11"})
        grid.restart(*grid.parties)
        yield grid, files
        grid.stop("p11")
        assert grid.processes["p11"].returncode == 0  # with its pool open
        written = b"".join(path.read_bytes() for path in grid.folder.rglob("*") if path.is_file())
        assert PASSWORD.encode() not in written and MARK.encode() not in written and b"Traceback" not in written


def joined(grid, name, *terms):
    train = grid.begin("coordinator", "train", name, *terms)
    assert "data.query: 120 rows, postgresql" in grid.ok("p11", "join", name, "--yes", "--details")
    return train


def test_a_session_is_joined_and_resumed_and_gives_the_tree_of_the_files(world, postgresql):
    grid, files = world
    grid.order("p31", "hold round-2")
    train = joined(grid, "resumed", *TREE)
    eventually(lambda: (grid.folder / "p31/held").exists())
    grid.kill("p31")
    grid.order("p31")
    postgresql.run("update t set amount = amount where id < 't5'")  # the same rows, stored in another order
    grid.start("p31")
    train.ends(0)
    assert grid.tree("resumed") == grid.tree(files.tree)
    with client(grid, "p21") as asker:
        assert asker.classify("resumed", IDS) == files.labels


def test_boosting_goes_on_after_a_fault_and_gives_the_model_of_the_files(world):
    grid, files = world
    away = (grid.folder / "p21/crm.db").rename(grid.folder / "p21/away.db")
    try:
        assert "p21 cannot go on: its database is down" in joined(grid, "boosted", *BOOST).ends(1)
    finally:
        away.rename(grid.folder / "p21/crm.db")
    grid.ok("coordinator", "train", "boosted")
    for store in (ModelStore(grid.state(party)) for party in grid.parties):
        new, old = store.load("boosted"), store.load(files.boosted)
        assert (new.domains, new.tests, new.base) == (old.domains, old.tests, old.base)
    with client(grid, "p11") as asker:
        for new, old in zip(asker.score("boosted", IDS), files.scores, strict=True):
            assert new.probabilities == pytest.approx(old.probabilities, abs=0.002)


def test_records_give_the_same_answers_and_an_id_is_text(world, postgresql):
    grid, files = world
    with client(grid, "p11") as asker:
        assert asker.score(files.boosted, IDS) == files.scores and files.scores[0].probabilities
        assert asker.classify(files.tree, IDS) == files.labels
        assert all(one.missing_at for one in asker.score(files.boosted, [f"y{HOSTILE}", "' or ''='", "\0", "t1"]))
    assert postgresql.run("select count(*) from t") == [(120,)]
    assert grid.ok("p31", "evaluate", files.boosted) == files.evaluation


def test_check_and_doctor(world):
    grid, _ = world
    for party, kind in [("p11", "postgresql"), ("p21", "sqlite")]:
        report = grid.json(party, "check")
        assert (report["format"], report["rows"], report["records"]["rows"]) == (kind, 120, 21)
    assert "data.records_query has 21 row(s)" in grid.ok("p31", "doctor")


def test_the_grid_outlives_its_server(world, postgresql):
    grid, files = world
    with client(grid, "p21") as asker:
        with postgresql.stopped():
            for ask, model in [(asker.score, files.boosted), (asker.classify, files.tree)]:
                with pytest.raises(Unreachable, match=r"p[13]1 cannot go on: its database is down") as caught:
                    ask(model, IDS)
                assert str(postgresql.port) not in str(caught.value)
            assert "Connection refused" in grid.run("p11", "check").stdout
        assert asker.score(files.boosted, IDS) == files.scores


def test_an_applicant_whom_the_asker_has_not_stored(world, postgresql, tmp_path):
    grid, files = world
    amount, verified = RECORDS["r3"][:2]
    facts = {"amount": float(amount), "verified": verified == "t", "name": MARK}
    (table := tmp_path / "facts.csv").write_text(f"id;Amount;verified\nr3;{float(amount):.4f};{verified}\n")
    pairs = ["--fact", f"amount={float(amount):.4f}", "--fact", f"verified={verified}"]
    label, score = files.labels[IDS.index("r3")], files.scores[IDS.index("r3")]
    postgresql.run("update p11_new set id = 'away' where id = 'r3'")
    try:
        with client(grid, "p11") as asker:
            assert asker.score(files.boosted, ["r3"])[0].missing_at == "p11"
            assert asker.score(files.boosted, IDS, facts={"r3": facts}) == files.scores
            assert asker.classify(files.tree, ["r3"], facts={"r3": facts}) == [label]
            assert asker.score(files.boosted, ["r3"], facts={"r3": facts | {"verified": verified != "t"}}) != [score]
            with pytest.raises(ValueError, match="not among the ids"):
                asker.score(files.boosted, ["r2"], facts={"r3": facts})
        for words in (["r3", *pairs], ["--facts", table]):
            assert grid.json("p11", "score", files.boosted, *words)[0]["probabilities"] == score.probabilities
            assert read_csv(grid.ok("p11", "classify", files.tree, *words))[1:] == [["r3", label.label]]
    finally:
        postgresql.run("update p11_new set id = 'r3' where id = 'away'")
    assert grid.run("p11", "score", files.boosted, "r3", "r2", *pairs).exit_code == 2
    assert grid.json("p31", "audit", files.boosted)["classify"]["p11"]["ids_with_facts"] == len(IDS) + 3
