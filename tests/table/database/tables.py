"""Tables for tests, in PostgreSQL or SQLite."""

import sqlite3
import time
from contextlib import closing, contextmanager

from partyd.config import DataConfig
from partyd.table import read_table
from partyd.table.database.lookup import Lookup
from partyd.table.sources.request import Request
from tests.support.daemons import new_name


class Database:
    """A table with a name of its own, which statements write as {t}."""

    def __init__(self, address, connect):
        self.address, self.connect, self.table = address, connect, new_name()
        self.lookups = []

    def run(self, *statements):
        with closing(self.connect()) as connection:
            for statement in statements:
                connection.execute(statement.replace("{t}", self.table))

    def insert(self, *values):
        marks = ", ".join(["?" if self.address.startswith("sqlite") else "%s"] * len(values))
        with closing(self.connect()) as connection:
            connection.execute(f"insert into {self.table} values ({marks})", values)

    def data(self, query="select * from {t}", **keys):
        return DataConfig(database=self.address, query=query.replace("{t}", self.table), **{"id": "id"} | keys)

    def read(self, *query, records=False, **keys):
        data = self.data(*query, **keys)
        return read_table(data.training_source, data, data.id, data.label, records=records)

    def finder(self, *query, names=("a",), **keys):
        source = (data := self.data(*query, **keys)).training_source
        self.lookups.append(lookup := Lookup(Request(source.path, data, data.id, records=True), source))
        return lambda *ids: lookup.find(ids, names, time.monotonic() + data.lookup_seconds).cells

    @contextmanager
    def locked(self):
        with closing(self.connect()) as connection:
            connection.execute("begin exclusive" if "sqlite" in self.address else f"begin; lock table {self.table}")
            yield

    def close(self):
        for lookup in self.lookups:
            lookup.close()


def in_sqlite(path):
    return Database(f"sqlite:///{path}", lambda: sqlite3.connect(path, isolation_level=None))
