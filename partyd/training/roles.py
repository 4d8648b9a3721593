"""Who judges in a session, and who holds each layer's shares."""

from partyd.grid.grid_file import Grid
from partyd.terms.learners import learner_of
from partyd.terms.protocols import boosts_in_pairs, lacks_trio
from partyd.wire.pb.session_pb2 import Terms

THREE_JUDGES_WIRE_VERSION = 3


def judges_of(grid: Grid, terms: Terms) -> list[str]:
    """If every member speaks the wire version for three. Otherwise they are the grid's pair."""
    return grid.three_judges if learner_of(terms) == "boost" and grid.three_judges else list(grid.judge_pair)


def trios_of(grid: Grid, terms: Terms) -> dict[int, list[str]]:
    """By layer. A layer whose two parties work alone has none."""
    if terms.protocol != "sealed" or grid.columns == 1 or lacks_trio(grid):
        return {}
    pairs = pairs_of(grid, terms)
    return {layer: grid.trio(layer) for layer in range(1, grid.layers + 1) if layer not in pairs}


def pairs_of(grid: Grid, terms: Terms) -> dict[int, list[str]]:
    """By layer, the two parties that boost with no third member."""
    layers = range(1, grid.layers + 1) if boosts_in_pairs(grid, terms) else ()
    return {layer: holders for layer in layers if len(holders := grid.holders(layer)) == 2}


def third_judge_advice(grid: Grid) -> str | None:
    """What a third judge would gain, where the grid has two and could have three."""
    if grid.three_judges or len(set(map(grid.organisation, grid.members))) < 3:
        return None
    first, second = grid.judge_pair
    return (
        f"Boosting here has two judges, {first} and {second}. Three would send about a tenth of the bytes to choose "
        "each test, and take several times less CPU, but any two of the three could then open the pooled sums. For "
        "that, list members of three organisations under `judges` in every grid file, with `version: 3`."
    )
