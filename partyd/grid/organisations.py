"""Two seats that one organisation holds are a coalition. Roles that would let it open another's data are refused."""

from itertools import combinations, product

from partyd.base.errors import OpenError
from partyd.grid.grid_file import Grid

_MEND = "Add a helper under `helpers` in the grid file, or name other members under `{key}`."


def _sharing_an_organisation(grid: Grid, seats: list[str], owners: list[str]) -> str | None:
    """Two of the seats that are one organisation's, in words, if some of the data is another's."""
    for one, other in combinations(seats, 2):
        organisation = grid.organisation(one)
        if organisation == grid.organisation(other) and any(grid.organisation(p) != organisation for p in owners):
            return f"{one} and {other} both belong to {grid.seat(one).organisation}"
    return None


def check_roles(grid: Grid, trios: dict[int, list[str]]) -> None:
    """`trios` has those of a session, by layer."""
    if both := _sharing_an_organisation(grid, grid.judges or list(grid.judge_pair), grid.names):
        raise OpenError(f"{both}, which as two judges could open the pooled sums. {_MEND.format(key='judges')}")
    for layer, trio in trios.items():
        # Two of a trio also hold the leaves of a boosted model, which come from every layer's rows.
        if both := _sharing_an_organisation(grid, trio, grid.names):
            raise OpenError(
                f"{both}, which with two seats in the trio of layer {layer} could open that layer's table. "
                + _MEND.format(key="trios")
                + " Boosting needs neither." * (len(grid.holders(layer)) == 2)
            )


def check_merging(grid: Grid) -> None:
    """Under `horizontal-merge`, the first layer counts the sets that the last one blinds.

    Each party's sets also go to the next party of its column, under a key that its whole layer has.
    """
    dangers = [(list(pair), grid.names) for pair in product(grid.layer(1), grid.layer(grid.layers))]
    for seat in grid.parties:
        relay = grid.at(seat.column, seat.layer % grid.layers + 1)
        dangers += [([mate, relay], [seat.name]) for mate in grid.layer(seat.layer)]
    for seats, owners in dangers:
        if both := _sharing_an_organisation(grid, seats, owners):
            raise OpenError(f"{both}, which under horizontal-merge could open the others' rows. Use --protocol sealed.")
