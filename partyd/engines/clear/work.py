"""How much a computation has asked of its engine."""

from dataclasses import dataclass


@dataclass
class Work:
    roundings: int = 0  # numbers that were put on a curve or rescaled, each with its gradients
    products: int = 0  # of a vector's entry and a cell of the table, as a trio does them
    gains: int = 0  # of one test at one node, for one margin
    quotients: int = 0
