"""The log loss, for classes. With more than two, each has a margin against the rest."""

import numpy as np

from partyd.base.tasks import both
from partyd.crypto.arrays import Array, power_of_two
from partyd.engines.judges import Judges
from partyd.engines.rows import FINE_SCALE, Curves
from partyd.engines.secret import Secret
from partyd.learners.boosting.loss.loss import GRADIENT_BITS, Block, Loss
from partyd.learners.boosting.loss.start import ClassColumn, Start, sigmoid, start_for_classes
from partyd.learners.boosting.model import BINS_A_UNIT, MARGIN_BINS, MARGIN_BITS, Validation
from partyd.protocols.context import Context

_P_AND_H = Curves(lambda x: np.stack([sigmoid(x), sigmoid(x) * sigmoid(-x)]), above=(1, 0))
_LOSS_IF_RIGHT = Curves(lambda x: np.logaddexp(0, -np.abs(x))[None], above=(0,))
_UNITS = MARGIN_BINS // BINS_A_UNIT  # that the bins span


class LogLoss(Loss):
    label_is_number = False
    word = np.uint32
    label_bits = GRADIENT_BITS
    fine_label_bits = 0
    fine_gradient_bits = loss_bits = FINE_SCALE
    most_h = (1 << GRADIENT_BITS) // 4 + 1

    async def start(self, ctx: Context, column: ClassColumn) -> Start:
        return await start_for_classes(ctx, column)

    async def gradients(self, ctx: Context, block: Block) -> Secret:
        """g = p - y and h = p(1 - p)."""
        curves = await block.engine.apply(ctx, _P_AND_H, block.margins, block.bound, GRADIENT_BITS)
        return Secret.stack([curves[0] - block.labels, curves[1]])

    async def fine_gradients(self, ctx: Context, block: Block, *, repeatably: bool) -> Secret:
        curves = await block.engine.apply_finely(ctx, _P_AND_H, block.margins, block.bound, repeatably=repeatably)
        return Secret.stack([curves[0] - block.labels.at_scale(FINE_SCALE), curves[1]])

    def largest_gain(self, rows: int, l2: float) -> float:
        return 1.3 * rows**2 / l2

    def link(self, margins: Array) -> Array:
        """Each class's probability."""
        logs = -np.logaddexp(0, -margins)
        if margins.shape[1] == 1:
            logs = np.hstack([-np.logaddexp(0, margins), logs])
        chances = np.exp(logs - logs.max(axis=1, keepdims=True))
        scaled: Array = chances / chances.sum(axis=1, keepdims=True)
        return scaled

    async def losses(self, ctx: Context, block: Block) -> Secret:
        """A margin with the wrong sign costs its size more than if it had the right one."""
        engine, margins, labels = block.engine, block.margins, block.labels

        async def if_wrong() -> Secret:
            is_negative = await engine.is_negative(ctx.at("sign"), margins, _margin_bits(block))
            return await engine.multiply(ctx.at("size"), margins, labels.constant(1) - is_negative - labels)

        if_right = engine.apply_finely(ctx.at("curve"), _LOSS_IF_RIGHT, margins, block.bound, repeatably=True)
        least, more = await both(if_right, if_wrong())
        return least[0] + more.at_scale(FINE_SCALE)

    async def tallies(self, ctx: Context, block: Block) -> Secret:
        """By true class: with two the rows in each bin of the margin, and with more those of each likeliest class."""
        engine, labels = block.engine, block.labels.narrow(np.uint32)
        if (classes := len(labels)) > 1:
            truth = (labels * np.arange(classes)[:, None]).sum(axis=0)
            likeliest = await engine.greatest(ctx.at("likeliest"), block.margins.narrow(np.uint32))
            return await engine.count(ctx.at("count"), truth, likeliest, _table_shape(classes))
        above_first = await _within_bins(ctx.at("clip"), block)
        units, bins = await both(
            engine.floor(ctx.at("unit"), above_first, 0),
            engine.floor(ctx.at("bin"), above_first, BINS_A_UNIT.bit_length() - 1),
        )
        return await engine.count(ctx.at("count"), labels[0] * _UNITS + units, bins, _table_shape(1))

    def no_tallies(self, judges: Judges, margins: int) -> Secret:
        return judges.zeros(_table_shape(margins), 32, 0)

    def validation(self, start: Start, rows: int, losses: list[float], tallies: Array) -> Validation:
        classes = len(start.base)
        counts = tallies[:classes, :classes] if classes > 1 else tallies.reshape(2, MARGIN_BINS)
        return Validation(rows=rows, loss=losses, counts=counts.astype(int).tolist())


def _table_shape(margins: int) -> tuple[int, int]:
    return (power_of_two(margins),) * 2 if margins > 1 else (2 * _UNITS, BINS_A_UNIT)


def _margin_bits(block: Block) -> int:
    return int(block.bound + _UNITS).bit_length() + MARGIN_BITS


async def _within_bins(ctx: Context, block: Block) -> Secret:
    """How far the one margin is above the start of the first bin, held within the bins."""
    margins = block.margins[0] + block.margins[0].constant(_UNITS / 2)
    room = Secret.stack([margins, margins.constant(_UNITS - 2**-MARGIN_BITS) - margins])
    is_beyond = await block.engine.is_negative(ctx.at("beyond"), room, _margin_bits(block))
    lack = await block.engine.multiply(ctx.at("lack"), room, is_beyond)
    return margins - lack[0] + lack[1]
