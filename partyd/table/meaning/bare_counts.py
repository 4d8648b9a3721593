"""Releases before 0.3 read a Parquet duration or period as its bare count, and their models do not name its unit."""

import numpy as np

from partyd.table.column import Column
from partyd.table.domain import Domain

_LEAST_ROWS = 5
_FAR = 100  # units lie a thousand apart


def has_another_unit(domain: Domain, column: Column, types: set[str]) -> bool:
    """Whether a folder's parts differ in their `types`, or the counts are far from all of the model's edges."""
    if len(types) > 1:
        return True
    counts = np.abs(column.readings("number").low[column.codes])
    counts, edges = counts[counts > 0], [abs(edge) for edge in domain.edges if edge]
    if domain.kind != "number" or not edges or len(counts) < _LEAST_ROWS:
        return False
    usual = float(np.median(counts))
    return not (min(edges) <= usual <= max(edges) or 1 / _FAR < usual / float(np.median(edges)) < _FAR)
