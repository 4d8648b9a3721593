"""Three ways to run one circuit: in the clear, as the garbler, and as the evaluator.

A circuit is a function of a `Gates` and arrays of wires. XOR is numpy's `^`, and each call of `and_` is a whole
level of gates. The last axis of a wire array belongs to the `Gates`; circuits leave it alone.
Garbling is half-gates with free XOR (Zahur, Rosulek and Evans).
"""

from abc import ABC, abstractmethod

import numpy as np

from partyd.crypto.arrays import Array, Bits, Blocks
from partyd.crypto.labels import Offset, TweakedHash, masks

Wires = Array


class Gates(ABC):
    @abstractmethod
    def known(self, bits: Bits) -> Wires:
        """Wires for bits that the garbler knows: constants, and its own inputs."""

    @abstractmethod
    def and_(self, a: Wires, b: Wires) -> Wires:
        """`a` and `b` broadcast against each other."""

    def not_(self, a: Wires) -> Wires:
        flipped: Wires = a ^ self.known(np.ones(a.shape[:-1], np.uint8))
        return flipped

    def or_(self, a: Wires, b: Wires) -> Wires:
        either: Wires = a ^ b ^ self.and_(a, b)
        return either


class ClearGates(Gates):
    """Computes on plain bits, and counts the AND gates and their levels."""

    def __init__(self) -> None:
        self.gates = 0
        self.levels = 0

    def known(self, bits: Bits) -> Wires:
        return bits[..., None]

    def and_(self, a: Wires, b: Wires) -> Wires:
        both: Wires = a & b
        self.gates += both.size
        self.levels += 1
        return both


def _operands(a: Wires, b: Wires, versions: int) -> Blocks:
    """Room for this many versions of the two operands, with the first filled in."""
    operands = np.empty((versions, 2, *(a.shape if a.shape == b.shape else np.broadcast(a, b).shape)), np.uint64)
    operands[0, 0], operands[0, 1] = a, b
    return operands


def _colours(labels: Blocks) -> Array:
    """The low bits, in the type that indexes fastest."""
    return labels.view(np.int64)[..., 0] & 1


class Garbler(Gates):
    """A wire is its label for 0."""

    def __init__(self, offset: Offset, hash_: TweakedHash) -> None:
        self._offset = offset
        self._hash = hash_
        self.tables: list[Blocks] = []

    def known(self, bits: Bits) -> Wires:
        # The label of the true value is zero, so nothing need be sent, and it says nothing about the value.
        return self._offset.times(bits)

    def and_(self, a: Wires, b: Wires) -> Wires:
        operands = _operands(a, b, 2)
        colours = _colours(operands[0])
        chosen, offset_if_b = masks(colours), self._offset.times(colours[1])
        hashes = self._hash(self._offset.fill_second(operands))
        table = hashes[0] ^ hashes[1]
        table[0] ^= offset_if_b
        halves = table & chosen
        halves ^= hashes[0]
        table[1] ^= operands[0, 0]
        self.tables.append(table.ravel())
        output: Wires = halves[0] ^ halves[1]
        return output


class Evaluator(Gates):
    """A wire is the label of its true value."""

    def __init__(self, hash_: TweakedHash, tables: Array) -> None:
        self._hash = hash_
        self.unread = tables

    def known(self, bits: Bits) -> Wires:
        return np.zeros((*bits.shape, 2), np.uint64)

    def not_(self, a: Wires) -> Wires:
        return a

    def and_(self, a: Wires, b: Wires) -> Wires:
        operands = _operands(a, b, 1)
        labels = operands[0]
        if labels.size > self.unread.size:
            raise EOFError("the garbled circuit ends early")
        halves, self.unread = self.unread[: labels.size].reshape(labels.shape).copy(), self.unread[labels.size :]
        halves[1] ^= labels[0]
        halves &= masks(_colours(labels))
        halves ^= self._hash(operands)[0]
        output: Wires = halves[0] ^ halves[1]
        return output
