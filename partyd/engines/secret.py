"""An array of fixed-point numbers that this member cannot read. Only an engine's `open` calls give a plain array."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from partyd.crypto.arrays import Array, Words


class Form(NamedTuple):
    """How an engine has split a secret."""

    name: str
    takes_constants: tuple[bool, ...]  # for each share that this member holds: are public numbers added to it?


@dataclass(frozen=True, repr=False, eq=False)
class Secret:
    shares: tuple[Words, ...]  # for engines only
    form: Form
    bits: int  # the ring: the words count modulo 2 to this, with a sign
    scale: int  # how many of those bits come after the point

    __array_ufunc__ = None

    if not TYPE_CHECKING:  # or mypy would take a secret for something that numpy accepts

        def __array__(self, *_, **__):
            raise TypeError("a secret is not a plain array")

    def __bool__(self) -> bool:
        raise TypeError("a secret is neither true nor false")

    def __repr__(self) -> str:
        return f"Secret({self.form.name}, shape={self.shape}, bits={self.bits}, scale={self.scale})"

    @property
    def shape(self) -> tuple[int, ...]:
        return self.shares[0].shape

    @property
    def word(self) -> np.dtype[Any]:
        return self.shares[0].dtype

    def __len__(self) -> int:
        return self.shape[0]

    def _each(self, linear: Callable[[Words], Words]) -> "Secret":
        return replace(self, shares=tuple(map(linear, self.shares)))

    def __getitem__(self, index: Any) -> "Secret":
        return self._each(lambda words: words[index])

    def reshape(self, *shape: int) -> "Secret":
        return self._each(lambda words: words.reshape(shape))

    def copy(self) -> "Secret":
        """Unlike a slice, it does not keep the whole in memory."""
        return self._each(np.copy)

    def read_at(self, scale: int) -> "Secret":
        """The same words, with the point elsewhere."""
        return replace(self, scale=scale)

    def at_scale(self, scale: int) -> "Secret":
        """The same numbers with more bits after the point."""
        if scale < self.scale:
            raise TypeError("bits cannot be dropped without messages")
        return (self * (1 << scale - self.scale)).read_at(scale)

    def sum(self, axis: int) -> "Secret":
        return self._each(lambda words: words.sum(axis, words.dtype))

    def narrow(self, word: DTypeLike) -> "Secret":
        """The same numbers in words that are no wider."""
        if (bits := 8 * np.dtype(word).itemsize) > self.bits:
            raise TypeError("a ring cannot be widened without messages")
        return replace(self._each(lambda words: words.astype(word, copy=False)), bits=bits)

    def constant(self, numbers: Array | float) -> "Secret":
        """Public numbers, in this secret's shape, form, ring and scale."""
        words = np.broadcast_to(fixed_point(numbers, self.scale, self.word), self.shape)
        return replace(self, shares=tuple(words * takes for takes in self.form.takes_constants))

    def __add__(self, other: "Secret") -> "Secret":
        return _combine([self, other], lambda both: both[0] + both[1])

    def __sub__(self, other: "Secret") -> "Secret":
        return _combine([self, other], lambda both: both[0] - both[1])

    def __mul__(self, factor: int | Array) -> "Secret":
        """By public whole numbers. Only an engine multiplies two secrets."""
        words = np.asarray(factor).astype(self.word)
        return self._each(lambda share: share * words)

    @staticmethod
    def stack(many: Sequence["Secret"], axis: int = 0) -> "Secret":
        return _combine(many, lambda shares: np.stack(shares, axis))

    @staticmethod
    def concatenate(many: Sequence["Secret"], axis: int = 0) -> "Secret":
        return _combine(many, lambda shares: np.concatenate(shares, axis))


def _combine(many: Sequence[Secret], linear: Callable[[Sequence[Words]], Words]) -> Secret:
    if len({(secret.form, secret.bits, secret.scale) for secret in many}) > 1:
        raise TypeError(f"these differ in form, ring or scale: {', '.join(map(repr, many))}")
    return replace(many[0], shares=tuple(map(linear, zip(*(secret.shares for secret in many), strict=True))))


def fixed_point(numbers: Array | float, scale: int, word: DTypeLike) -> Words:
    words: Words = np.rint(np.multiply(numbers, 2.0**scale)).astype(np.int64).astype(word)
    return words


def signed(words: Words, bits: int) -> Array:
    """The low bits of plain words, as signed numbers."""
    numbers: Array = (words.astype(np.uint64) << 64 - bits).view(np.int64) >> 64 - bits
    return numbers


def with_siblings(parents: Secret, passing: Secret) -> Secret:
    """Along the first axis, each node's two children: what fails its test, and then what passes."""
    return Secret.stack([parents - passing, passing], axis=1).reshape(-1, *parents.shape[1:])
