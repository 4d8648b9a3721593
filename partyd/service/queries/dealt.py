"""Queries in a grid that deals IDs to layers."""

from partyd.base.errors import OpenError
from partyd.grid.grid_file import Grid
from partyd.model.model import Model
from partyd.table.faults import counted, quoted
from partyd.table.share import layer_of


def check_layer(grid: Grid, me: str, ids: list[str]) -> None:
    """Refuse IDs of another layer, before any party hears of them."""
    seat = grid.seat(me)
    if grid.dealing and (strays := [record for record in ids if layer_of(record, grid.layers) != seat.layer]):
        layer = layer_of(strays[0], grid.layers)
        raise OpenError(
            f"{me} holds layer {seat.layer} of {grid.layers}, and was asked about {counted(len(strays), 'ID')} of "
            f"another. Ask {grid.at(seat.column, layer)}, in layer {layer}, about {quoted(strays[0])}. "
            "`partyd layer` and `partyd.client.layer_of` give any ID's layer."
        )


def check_dealt_alike(grid: Grid, model: Model) -> None:
    """A party lists only its own training rows. It could not withhold those that came from another layer."""
    if model.dealing != grid.dealing or (grid.dealing and len(model.grid) != grid.layers):
        raise OpenError(
            f"The model {model.model} was trained when IDs were dealt to layers in another way. "
            "Train it again, or put back the earlier grid file and `data.share`."
        )
