"""The squared error, for a number. Labels and margins are in units of the scale, about a standard deviation."""

import numpy as np

from partyd.base.errors import DataError
from partyd.crypto.arrays import Array
from partyd.engines.judges import Judges
from partyd.engines.secret import Secret
from partyd.learners.boosting.loss.loss import GRADIENT_BITS, Block, Loss
from partyd.learners.boosting.loss.start import ClassColumn, Start, start_for_numbers
from partyd.learners.boosting.model import MARGIN_BITS, Validation
from partyd.protocols.context import Context

_MOST_SQUARES = 2.0**26  # of all layers' held-out labels, so that the sums of squared errors have room
_ERROR_BITS = 15 + MARGIN_BITS


class SquaredError(Loss):
    label_is_number = True
    word = np.uint64
    label_bits = fine_label_bits = fine_gradient_bits = MARGIN_BITS
    loss_bits = 2 * MARGIN_BITS
    most_h = 1 << GRADIENT_BITS

    async def start(self, ctx: Context, column: ClassColumn) -> Start:
        start = await start_for_numbers(ctx, column)
        if column.weights is not None:  # a label that has no weight had no say in the scale, and may lie anywhere
            start.targets[:, column.training][:, column.weights[column.training] == 0] = 0
        with np.errstate(over="ignore"):
            squares = (start.targets[:, column.training.stop :] ** 2).sum()
        if not squares < _MOST_SQUARES / len(column.tally.group):
            raise DataError(
                "The held-out labels lie too far from those that are trained on, by thousands of standard deviations "
                "in all. Check them for a slip, or hold out other rows.",
                public="its held-out labels lie too far from the others",
            )
        return start

    async def gradients(self, ctx: Context, block: Block) -> Secret:
        """g = margin - y and h = 1."""
        g = await block.engine.rescale(ctx, block.margins - block.labels, GRADIENT_BITS)
        return Secret.stack([g, g.constant(1)])

    async def fine_gradients(self, ctx: Context, block: Block, *, repeatably: bool) -> Secret:
        return Secret.stack([block.margins - block.labels, block.margins.constant(1)])

    def largest_gain(self, rows: int, l2: float) -> float:
        return 1.3 * rows

    def link(self, margins: Array) -> Array:
        return margins

    async def losses(self, ctx: Context, block: Block) -> Secret:
        errors = block.margins - block.labels
        return await block.engine.multiply(ctx, errors, errors)

    async def tallies(self, ctx: Context, block: Block) -> Secret:
        """The sums of the errors' sizes, of the labels, and of their squares."""
        errors, labels = (block.margins - block.labels)[0], block.labels[0]
        is_negative = await block.engine.is_negative(ctx.at("sign"), errors, _ERROR_BITS)
        signs = (is_negative.constant(1) - is_negative * 2).at_scale(MARGIN_BITS)
        factors = Secret.stack([errors, labels, labels]), Secret.stack([signs, labels.constant(1), labels])
        return (await block.engine.multiply(ctx.at("products"), *factors)).sum(axis=1)

    def no_tallies(self, judges: Judges, margins: int) -> Secret:
        return judges.zeros((3,), 64, 2 * MARGIN_BITS)

    def validation(self, start: Start, rows: int, losses: list[float], tallies: Array) -> Validation:
        size, mean, square = (tallies / rows).tolist()
        return Validation(
            rows=rows,
            loss=[_squared_units(loss, start.scale) for loss in losses],
            mean_absolute_error=size * start.scale,
            label_mean=(mean + float(start.base[0])) * start.scale,
            label_variance=_squared_units(max(0, square - mean * mean), start.scale),
        )


def _squared_units(number: float, scale: float) -> float:
    """It stays a number that JSON can hold, even for labels whose squares no float does."""
    return min(number * scale * scale, float(np.finfo(float).max))
