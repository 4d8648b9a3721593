"""The losses. Each says where the margins start, what a row's gradients are, and what a margin means and costs."""

from partyd.learners.boosting.loss.log_loss import LogLoss
from partyd.learners.boosting.loss.loss import GRADIENT_BITS, Loss
from partyd.learners.boosting.loss.squared_error import SquaredError

__all__ = ["GRADIENT_BITS", "LogLoss", "Loss", "SquaredError", "loss_of"]


def loss_of(task: str) -> Loss:
    return SquaredError() if task == "regress" else LogLoss()
