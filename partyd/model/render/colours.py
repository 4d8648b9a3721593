"""The colour of each column, the same in every picture."""

# Okabe and Ito's palette, which people with any common colour blindness can tell apart.
_PALETTE = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442", "#999999")


def colour_of(column: int) -> str:
    """Colours repeat on a wide grid, so a picture always gives the column's number as well."""
    return _PALETTE[(column - 1) % len(_PALETTE)]
