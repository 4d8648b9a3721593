"""The engine for an address. A driver is loaded only when it is needed."""

from partyd.table.database.engine import Engine
from partyd.table.database.query import SQLITE, Query
from partyd.table.faults import Fault


def engine_for(query: Query) -> Engine:
    if query.database.startswith(SQLITE):
        from partyd.table.database.sqlite.engine import SQLite

        return SQLite(query)
    try:
        from partyd.table.database.postgresql.engine import PostgreSQL
    except ImportError:
        message = "reading from PostgreSQL needs an extra. Run `pip install 'gridid3[postgresql]'`."
        raise Fault(query.path, None, message, "is in a database that it has no driver for") from None
    return PostgreSQL(query)
