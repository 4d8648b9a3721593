"""Two parties with their base OTs done, for tests that run many short protocols between them."""

from functools import cache

from partyd.protocols.pair.ot import connect
from tests.support.world import World

ENDS = ("garbler", "evaluator")


@cache
def _pairs():
    return World().run(ENDS, lambda ctx: connect(ctx, ENDS))


def run_pair(protocol, first, second, world=None):
    """Run `protocol(ctx, pair, input)` on each side's input, and give both results."""
    pairs, inputs = _pairs(), dict(zip(ENDS, (first, second), strict=True))
    try:
        results = (world or World()).run(ENDS, lambda ctx: protocol(ctx, pairs[ctx.me], inputs[ctx.me]))
    except BaseException:
        _pairs.cache_clear()  # the two sides are out of step
        raise
    return tuple(results.values())
