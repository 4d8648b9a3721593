"""What an operator is told of a session before joining it, by its learner and by what all learners share."""

from partyd.grid.grid_file import Grid
from partyd.learners.registry import KINDS
from partyd.table import Table
from partyd.terms.learners import learner_of
from partyd.training import forecast
from partyd.training.disclosure.cautions import grid_warnings, table_warnings
from partyd.wire.pb.session_pb2 import Forecast, Terms


def warnings(grid: Grid, terms: Terms, table: Table | None) -> list[str]:
    kind = KINDS[learner_of(terms)]
    found = kind.cautions(grid, terms) + grid_warnings(grid, terms)
    return table_warnings(grid, terms, table, kind.learner().needs(terms)) + found if table else found


def own_forecast(grid: Grid, terms: Terms, table: Table) -> Forecast:
    return forecast.of_own_table(KINDS[learner_of(terms)].costs(), grid, terms, table)
