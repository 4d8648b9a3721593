"""What each building block has cost this party."""

import time

from partyd.wire.costs import BLOCKS, BYTES, COST_WORDS, MESSAGES, MICROSECONDS, Block

_ROW = {block: 3 * index for index, block in enumerate(BLOCKS)}
_COARSE_SECONDS = 0.005


class Meter:
    def __init__(self) -> None:
        self.words = [0] * COST_WORDS
        self.last_block: Block = "other"  # the last but `other` that sent a message
        self._clock = time.process_time_ns() // 1000
        self._last_charge: tuple[Block, float] = "other", time.monotonic()

    def count_message(self, block: Block, size: int) -> None:
        self.words[_ROW[block] + BYTES] += size
        self.words[_ROW[block] + MESSAGES] += 1
        if block != "other":
            self.last_block = block

    def charge_time(self, block: Block) -> None:
        """Book the process's CPU time since the last call to this block."""
        before, self._clock = self._clock, time.process_time_ns() // 1000
        self.words[_ROW[block] + MICROSECONDS] += self._clock - before
        self._last_charge = block, time.monotonic()

    def charge_time_if_due(self, block: Block) -> None:
        """For each message. Reading the CPU clock is a system call, at which a busy machine takes the core away."""
        last_block, then = self._last_charge
        if block != last_block or time.monotonic() - then > _COARSE_SECONDS:
            self.charge_time(block)
