"""Circuits for arithmetic and comparison.

A number is a wire array with its bits along the first axis, least significant first. The other axes are a batch.
"""

import numpy as np

from partyd.crypto.arrays import to_bits
from partyd.crypto.gates import Gates, Wires

# A level of gates has a fixed cost of some hundred gates, so a narrow batch spends gates to save levels.
_NARROW = 160


def constant(g: Gates, value: int, like: Wires) -> Wires:
    return g.known(to_bits(np.full(like.shape[1:-1], value, np.uint64), len(like)))


def zeros(count: int, like: Wires) -> Wires:
    return np.zeros((count, *like.shape[1:]), like.dtype)


def _is_narrow(number: Wires) -> bool:
    return bool(np.prod(number.shape[1:-1]) < _NARROW)


def add(g: Gates, a: Wires, b: Wires) -> Wires:
    """a + b, modulo 2 to their width."""
    carries = np.zeros_like(a)
    if _is_narrow(a) and len(a) > 4:
        carries[1:] = _carries(g, g.and_(a[:-1], b[:-1]), a[:-1] ^ b[:-1])
    else:
        for j in range(len(a) - 1):
            carry = carries[j]
            carries[j + 1] = carry ^ g.and_(a[j] ^ carry, b[j] ^ carry)
    total: Wires = a ^ b ^ carries
    return total


def _carries(g: Gates, starts: Wires, passes: Wires) -> Wires:
    """The carry out of each position, in logarithmic depth (Brent and Kung)."""
    if len(starts) == 1:
        return starts
    carries = starts.copy()
    carries[1::2] = _carries(g, *_join_pairs(g, starts, passes))
    if len(starts) > 2:
        carries[2::2] ^= g.and_(passes[2::2], carries[1:-1:2])
    return carries


def _join_pairs(g: Gates, starts: Wires, passes: Wires) -> tuple[Wires, Wires]:
    """For each pair of neighbouring positions: whether it starts a carry, and whether it passes one on."""
    carried, both_pass = g.and_(np.stack([starts[:-1:2], passes[:-1:2]]), passes[1::2])
    return starts[1::2] ^ carried, both_pass


def less(g: Gates, a: Wires, b: Wires) -> Wires:
    """a < b, unsigned: the borrow out of a - b."""
    if _is_narrow(b):
        differ = a ^ b
        starts, passes = g.and_(differ, b), g.not_(differ)
        while len(starts) > 1:
            odd = slice(len(starts) // 2 * 2, None)
            joined = _join_pairs(g, starts, passes)
            starts, passes = np.concatenate([joined[0], starts[odd]]), np.concatenate([joined[1], passes[odd]])
        top: Wires = starts[0]
        return top
    borrow: Wires = np.zeros_like(b[0])
    for a_bit, b_bit in zip(a, b, strict=True):
        borrow ^= g.and_(a_bit ^ b_bit, b_bit ^ borrow)
    return borrow


def select(g: Gates, condition: Wires, if_set: Wires, otherwise: Wires) -> Wires:
    chosen: Wires = otherwise ^ g.and_(if_set ^ otherwise, condition)
    return chosen


def any_set(g: Gates, bits: Wires) -> Wires:
    """OR along the first axis."""
    while len(bits) > 1:
        half = len(bits) // 2
        bits = np.concatenate([g.or_(bits[:half], bits[half : 2 * half]), bits[2 * half :]])
    result: Wires = bits[0]
    return result


def _any_so_far(g: Gates, bits: Wires) -> Wires:
    seen = bits.copy()
    if len(bits) > 1:
        seen[1::2] = _any_so_far(g, g.or_(bits[:-1:2], bits[1::2]))
    if len(bits) > 2:
        seen[2::2] = g.or_(bits[2::2], seen[1:-1:2])
    return seen


def first_set(g: Gates, bits: Wires) -> Wires:
    """Clear all but the first 1 along the first axis."""
    seen = _any_so_far(g, bits)
    first: Wires = seen ^ np.concatenate([zeros(1, seen), seen[:-1]])
    return first


def minimum(g: Gates, numbers: Wires) -> Wires:
    """The least along the second axis, which is kept with length 1."""
    while (count := numbers.shape[1]) > 1:
        left, right, odd = np.split(numbers, [count // 2, count // 2 * 2], axis=1)
        numbers = np.concatenate([select(g, less(g, right, left), right, left), odd], axis=1)
    return numbers


def first_least(g: Gates, numbers: Wires) -> Wires:
    """Mark the first of the least numbers along the second axis, by a tournament between neighbours."""
    if numbers.shape[1] == 1:
        return g.not_(np.zeros_like(numbers[0]))
    if numbers.shape[1] == 2:
        right_wins = less(g, numbers[:, 1:], numbers[:, :1])
        return np.concatenate([g.not_(right_wins), right_wins])
    winners, right_wins = play_round(g, numbers)
    return mark_before_round(g, first_least(g, winners), right_wins)


def play_round(g: Gates, numbers: Wires) -> tuple[Wires, Wires]:
    """The lesser of each two neighbours, with an odd one last; and for each two, whether the right one is less."""
    left, right = numbers[:, :-1:2], numbers[:, 1::2]
    right_wins = less(g, right, left)
    odd = numbers[:, 2 * len(right_wins) :]
    return np.concatenate([select(g, right_wins, right, left), odd], axis=1), right_wins


def mark_before_round(g: Gates, won: Wires, right_wins: Wires) -> Wires:
    """From a mark on one of a round's winners to a mark on the same number among its players."""
    pairs = len(right_wins)
    marks = np.repeat(won, 2, axis=0)[: len(won) + pairs]
    marks[1::2] = g.and_(won[:pairs], right_wins)
    marks[:-1:2] ^= marks[1::2]
    return marks


def first_at_most(g: Gates, numbers: Wires, bound: Wires) -> Wires:
    """Mark the first number along the second axis that does not exceed the bound."""
    return first_set(g, g.not_(less(g, bound, numbers)))


def normalise(g: Gates, number: Wires) -> tuple[Wires, Wires]:
    """Shift left until the top bit is 1. Gives the shifted number and the distance. Zero stays zero."""
    distance = []
    for power in reversed(range((len(number) - 1).bit_length())):
        step = 1 << power
        top_is_clear = g.not_(any_set(g, number[-step:]))
        number = select(g, top_is_clear, np.concatenate([zeros(step, number), number[:-step]]), number)
        distance.append(top_is_clear)
    return number, np.stack(distance[::-1])


def divide(g: Gates, a: Wires, b: Wires, *, whole_bits: int, fraction_bits: int) -> Wires:
    """a / b, rounded down to this many bits after the point. A quotient that is too large has every bit set."""
    width = max(len(a) - whole_bits, len(b)) + 2
    dividend = np.concatenate([zeros(fraction_bits, a), a, zeros(width + whole_bits - len(a), a)])
    divisor = np.concatenate([b, zeros(width - len(b), b)])
    places = whole_bits + fraction_bits
    remainder = dividend[places:]
    too_large = g.not_(less(g, remainder, divisor))
    quotient = []
    for bit in dividend[:places][::-1]:
        remainder = np.concatenate([bit[None], remainder[:-1]])
        difference = g.not_(add(g, g.not_(remainder), divisor))
        is_short = difference[-1]
        remainder = select(g, is_short, remainder, difference)
        quotient.append(g.not_(is_short))
    return g.or_(np.stack(quotient[::-1]), too_large)
