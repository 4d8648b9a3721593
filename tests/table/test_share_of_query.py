"""A layer's share of a database."""

import asyncio
import re
import sqlite3
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

from partyd.client import layer_of
from partyd.config import ClassifyPolicy, DataConfig, PartyConfig, Policy
from partyd.grid.daemon_config import TlsFiles
from partyd.service.queries.records import Records
from partyd.table import Domain, read_table
from partyd.table.meaning.kept import Meaning
from partyd.table.share import Share
from tests.support.session import as_csv

IDS = [f"é{n}" for n in range(60)]
OWN = sorted(record for record in IDS if layer_of(record, 2) == 1)
GUIDE = Path(__file__).parents[2] / "docs/guides/scaling.md"


def ids_of(**settings):
    data = DataConfig(id="customer", **settings)
    return sorted(read_table(data.training_source, data, data.id).ids)


def test_postgresql_gives_the_same_share_by_the_setting_and_by_the_guides_query(postgresql):
    postgresql.load("dealt", "customer text, a text", as_csv([["customer", "a"], *([one, "x"] for one in IDS)]))
    query = re.search(r"(?s)```sql\n(.*?)```", GUIDE.read_text())[1].replace("customers", "dealt")
    assert ids_of(database=postgresql.address, query=query) == OWN
    assert ids_of(database=postgresql.address, query="select * from dealt", share=Share(layer=1, of=2)) == OWN


def test_a_lookup_lacks_another_layers_ids_though_the_database_has_them(tmp_path):
    with closing(sqlite3.connect(tmp_path / "crm.db")) as database, database:
        database.execute("create table people (customer text primary key, a text)")
        database.executemany("insert into people values (?, 'x')", [[record] for record in IDS])
    queries = dict.fromkeys(["query", "records_query"], "select * from people")
    data = DataConfig(id="customer", database=f"sqlite:///{tmp_path}/crm.db", share=Share(layer=1, of=2), **queries)
    assert sorted(read_table(data.training_source, data, data.id).ids) == OWN

    tls = TlsFiles(ca=tmp_path, certificate=tmp_path, key=tmp_path)
    policy = Policy(classify=ClassifyPolicy(training_rows=True))
    config = PartyConfig(version=1, grid=tmp_path, tls=tls, state=tmp_path, party="p11", table=data, policy=policy)
    model = SimpleNamespace(
        keeps_unmatched=False,
        model="m",
        id="id",
        gives_scores=False,
        meaning=Meaning(),
        value_rows=[],
        table_name=None,
        used_attributes={0},
        domains=[Domain(name="a", kind="nominal", texts=["x"])],
    )
    found = asyncio.run(Records(config).look_up(model, IDS))
    assert sorted(record for record, usable in zip(IDS, found.usable, strict=True) if usable) == OWN
