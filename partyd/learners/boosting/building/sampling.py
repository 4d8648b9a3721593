"""Which tests a level weighs."""

import numpy as np

from partyd.crypto.arrays import Array
from partyd.crypto.prg import Stream, derive, digest
from partyd.learners.boosting.sizes import Sizes


def sample_of(sizes: Sizes, tree: int, depth: int) -> Array:
    """In rising order. A sample is public. It follows from the seed or the session's ID, so a resume draws it again."""
    terms = sizes.terms
    if not terms.HasField("sample_tests"):
        return np.arange(sizes.tests)
    key = digest(f"seed {terms.seed}".encode() if sizes.is_seeded else terms.id.encode())
    order = Stream(derive(key, f"tests of tree {tree} at depth {depth}")).order(sizes.tests)
    return np.sort(order[: max(1, round(terms.sample_tests * sizes.tests))])
