"""Each party of a layer shares, with its trio, the outcomes of the tests that it owns."""

import numpy as np

from partyd.base.tasks import together
from partyd.crypto.arrays import Words
from partyd.learners.boosting.model import Level
from partyd.protocols.context import Context
from partyd.protocols.trio.shares import Shares, Trio
from partyd.protocols.trio.words import share_words


async def share_outcomes(ctx: Context, trio: Trio, layer: list[str], levels: list[Level], own: Words) -> Shares | None:
    """Shares of a 1 or 0 for each level and record. `own` has a row for each level that this party owns."""
    owners = np.array([level.owner for level in levels])
    columns = np.unique(owners).tolist()

    async def share(column: int) -> Shares | None:
        owner = layer[column - 1]
        words = own if ctx.me == owner else np.empty((np.count_nonzero(owners == column), own.shape[1]), own.dtype)
        return await share_words(ctx.at(owner), trio, owner, words)

    inputs = [shares for shares in await together(map(share, columns)) if shares]
    if len(inputs) <= 1:
        return inputs[0] if inputs else None
    by_column = np.argsort(owners, kind="stable")
    return Shares.concatenate(inputs)[np.argsort(by_column)]
