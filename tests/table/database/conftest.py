from contextlib import closing

import pytest

from tests.table.database.tables import Database, in_sqlite


@pytest.fixture
def pg(postgresql):
    with closing(Database(postgresql.address, postgresql.connect)) as database:
        yield database


@pytest.fixture
def lite(tmp_path):
    (tmp_path / "a.db").touch()
    return in_sqlite(tmp_path / "a.db")


@pytest.fixture(params=["pg", "lite"])
def db(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def small(db):
    db.run("create table {t} (id text primary key, a text)", "insert into {t} values ('1', 'x'), ('2', 'y')")
    return db
