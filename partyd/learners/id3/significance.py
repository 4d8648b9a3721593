"""How much an attribute must lower a node's score to split it, under `--significance`. All of this is public.

It is computed in decimal arithmetic, whose results are the same on every machine.
"""

from decimal import Context, Decimal, localcontext
from functools import lru_cache
from itertools import count

import numpy as np

from partyd.crypto.arrays import Words
from partyd.protocols.pair.xlnx import FRACTION_BITS
from partyd.training.prepared import Census

_ARITHMETIC = Context(prec=45)  # 1 - P takes up to 16 of these digits
_NEGLIGIBLE = Decimal("1e-20")
_PI = Decimal("3.14159265358979323846264338328")
_STIRLING = (12, -360, 1260, -1680, 1188)  # the series' divisors. From 40 on, the next term is negligible


def thresholds(census: Census, significance: float, never: int) -> Words:
    """For each attribute, half the chi-square quantile in the scores' fixed point, and at most `never`."""

    def threshold(freedom: int) -> int:
        if not freedom:
            return never
        numerator, denominator = chi_square_quantile(significance, freedom).as_integer_ratio()
        return min(never, (numerator << FRACTION_BITS) // (2 * denominator))

    return np.array([threshold((size - 1) * (census.classes - 1)) for size in census.sizes.tolist()], np.uint64)


@lru_cache(maxsize=4096)
def chi_square_quantile(tail: float, freedom: int) -> Decimal:
    """What a chi-square variable exceeds with the chance `tail`, to 15 digits or more.

    Half of it is a gamma variable x. The logarithm of its tail is concave in ln x, so Newton's method closes in from
    any start above the answer. Laurent and Massart's bound is such a start.
    """
    with localcontext(_ARITHMETIC):
        shape, wanted = Decimal(freedom) / 2, Decimal(tail).ln()
        ln_gamma = _ln_gamma(shape)
        x, step = shape + (-2 * shape * wanted).sqrt() - wanted, Decimal(1)
        while abs(step) > Decimal("1e-16"):
            density = (shape * x.ln() - x - ln_gamma).exp()  # of ln x
            above = density * _upper_ratio(shape, x) if x > shape + 3 else 1 - density * _lower_ratio(shape, x)
            step = (above.ln() - wanted) * above / density
            x *= step.exp()
        return 2 * x


def _ln_gamma(shape: Decimal) -> Decimal:
    product = Decimal(1)
    while shape < 40:
        product, shape = product * shape, shape + 1
    series = sum(1 / (divisor * shape ** (2 * n + 1)) for n, divisor in enumerate(_STIRLING))
    return shape * shape.ln() - shape + (2 * _PI / shape).ln() / 2 + series - product.ln()


def _lower_ratio(shape: Decimal, x: Decimal) -> Decimal:
    """The chance of at most x over the density of ln x, by its power series."""
    total = term = 1 / shape
    while term > total * _NEGLIGIBLE:
        shape += 1
        term *= x / shape
        total += term
    return total


def _upper_ratio(shape: Decimal, x: Decimal) -> Decimal:
    """The chance of more than x over the density of ln x, by Legendre's continued fraction and Lentz's method."""
    fraction = upper = base = x + 1 - shape
    lower = Decimal(0)
    for n in count(1):
        part, base = n * (shape - n), base + 2
        upper, lower = base + part / upper, 1 / (base + part * lower)
        fraction *= upper * lower
        if abs(upper * lower - 1) < _NEGLIGIBLE:
            break
    return 1 / fraction
