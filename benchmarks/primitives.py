"""The cost of x ln x per value and of a garbled AND gate. Each is both sides' work together, on one core."""

import numpy as np

from benchmarks.harness import least_seconds, print_table, scalar_multiplication_seconds
from partyd.base.runtime import keep_freed_memory
from partyd.crypto.gates import Evaluator, Garbler
from partyd.crypto.labels import Offset, TweakedHash
from partyd.crypto.prg import BlockCipher, fresh_key, random_like
from partyd.protocols.pair.xlnx import ERROR_BITS, FRACTION_BITS, xlnx
from tests.support.pair import run_pair
from tests.support.world import World

VALUES = 4096
LEVELS = 50


def measure_xlnx(bits: int, unit: float) -> list[object]:
    x = np.random.default_rng(0).integers(1, 1 << bits, VALUES, np.uint32)
    share = random_like(x)

    def run(world: World) -> tuple[np.ndarray, ...]:
        return run_pair(lambda ctx, pair, own: xlnx(ctx, pair, own, bits), share, x - share, world)

    first, second = run(world := World())
    error = np.max(np.abs((first + second).view(np.int64) / 2**FRACTION_BITS - x * np.log(x)) / x)
    if error >= 2**-ERROR_BITS:
        raise SystemExit(f"x ln x is off by x times {error}.")
    seconds = least_seconds(lambda: run(World(record=False))) / VALUES
    size = sum(len(sent.raw) for sent in world.sent) / VALUES
    return [bits, f"{seconds * 1e6:.1f}", f"{seconds / unit:.2f}", f"{size:,.0f}", f"x·2^{np.log2(error):.1f}"]


def measure_and(width: int, unit: float) -> list[object]:
    offset, key = Offset(), fresh_key()
    a, b = random_like(np.empty((2, width, 2), np.uint64))

    def run() -> None:
        garbler = Garbler(offset, TweakedHash(key))
        for _ in range(LEVELS):
            garbler.and_(a, b)
        evaluator = Evaluator(TweakedHash(key), np.concatenate(garbler.tables))
        for _ in range(LEVELS):
            evaluator.and_(a, b)

    seconds = least_seconds(run) / (LEVELS * width)
    return [f"{width:,}", f"{seconds * 1e9:,.0f}", f"{seconds / unit:,.0f}"]


def main() -> None:
    keep_freed_memory()
    cipher, blocks = BlockCipher(fresh_key()), np.zeros((1 << 14, 2), np.uint64)
    aes, multiplication = least_seconds(lambda: cipher(blocks), 100) / len(blocks), scalar_multiplication_seconds()
    print(f"An AES block takes {aes * 1e9:.1f} ns, and a scalar multiplication {multiplication * 1e6:.0f} µs.\n")
    header = ["x ln x, bits of x", "µs a value", "scalar multiplications", "bytes", "largest error"]
    print_table([header, *(measure_xlnx(bits, multiplication) for bits in (11, 16, 20, 24))])
    header = ["AND gates side by side", "ns a gate", "AES blocks"]
    print_table([header, *(measure_and(width, aes) for width in (16, 256, 4096))])


if __name__ == "__main__":
    main()
