"""The layout of the costs that parties report: bytes, messages and CPU microseconds for each building block."""

from collections.abc import Sequence
from typing import Literal, get_args

from partyd.wire.pb.session_pb2 import Cost

Block = Literal[
    "alignment",
    "secure-union",
    "binning",
    "secure-sum",
    "set-merge",
    "set-intersection",
    "shared-products",
    "oblivious-transfer",
    "yao-circuit",
    "xlnx",
    "other",
]
BLOCKS: tuple[Block, ...] = get_args(Block)
BYTES, MESSAGES, MICROSECONDS = range(3)
COST_WORDS = 3 * len(BLOCKS)


def total_costs(masked: Sequence[Sequence[int]]) -> list[int]:
    """Add up every party's report, which cancels the masks."""
    return [sum(words) % 2**64 for words in zip(*masked, strict=True)]


def by_block(totals: Sequence[int]) -> list[Cost]:
    costs = []
    for index, block in enumerate(BLOCKS):
        words = totals[3 * index : 3 * index + 3]
        if any(words):
            seconds = words[MICROSECONDS] / 1e6
            costs.append(Cost(block=block, bytes_sent=words[BYTES], messages=words[MESSAGES], cpu_seconds=seconds))
    return costs
