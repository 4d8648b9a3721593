"""Two judges find the first of the greatest gains. Neither learns a gain, or which one won."""

import numpy as np

from partyd.crypto.arrays import Blocks, Words, to_bits
from partyd.crypto.circuits import add, first_least, mark_before_round, play_round
from partyd.crypto.gates import Gates, Wires
from partyd.engines.judges import GAIN_FRACTION_BITS
from partyd.protocols.context import Context
from partyd.protocols.pair.ot import Pair
from partyd.protocols.pair.yao import Both, run_circuit, run_on_wires

_FINALISTS = 12
_HEAT = 4096  # gains in hand at a time, since each takes about 10 kB. A multiple of 2 to the next
_HEAT_ROUNDS = 4


def lowest_is_best(g: Gates, gains: Both) -> list[Wires]:
    return [g.not_(add(g, *gains)[GAIN_FRACTION_BITS:])]


def mark_winner(g: Gates, finalists: Wires, *earlier_rounds: Wires) -> list[Wires]:
    marks = first_least(g, finalists)
    for right_wins in reversed(earlier_rounds):
        marks = mark_before_round(g, marks, right_wins)
    return [marks]


async def mark_greatest(ctx: Context, pair: Pair, gains: Words, bits: int) -> Blocks:
    """The tournament goes a round at a time, so that one is evaluated while the next is garbled.

    Many gains play their first rounds in heats, which pair them just as those rounds would.
    """
    if len(gains) > _HEAT and pair.is_current:
        heats = [
            await _heat(ctx.at(f"heat-{start}"), pair, gains[start : start + _HEAT], bits, _HEAT_ROUNDS)
            for start in range(0, len(gains), _HEAT)
        ]
        players = np.concatenate([winners for winners, _ in heats], axis=1)
        rounds = [np.concatenate(parts) for parts in zip(*(played for _, played in heats), strict=True)]
    else:
        players, rounds = await _heat(ctx, pair, gains, bits, 0)
    while players.shape[1] > _FINALISTS:
        players = await _play(ctx, pair, players, rounds)
    (marks,) = await run_on_wires(ctx.at("final"), pair, mark_winner, players, *rounds)
    return marks


async def _heat(ctx: Context, pair: Pair, gains: Words, bits: int, count: int) -> tuple[Blocks, list[Blocks]]:
    """Who is left after this many rounds, and the outcomes of each round."""
    (players,) = await run_circuit(ctx.at("ranks"), pair, lowest_is_best, to_bits(gains[:, None], bits))
    rounds: list[Blocks] = []
    for _ in range(count):
        players = await _play(ctx, pair, players, rounds)
    return players, rounds


async def _play(ctx: Context, pair: Pair, players: Blocks, rounds: list[Blocks]) -> Blocks:
    winners, right_wins = await run_on_wires(ctx.at(f"round-{len(rounds) + 1}"), pair, play_round, players)
    rounds.append(right_wins)
    return winners
