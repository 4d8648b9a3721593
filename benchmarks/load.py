"""Scoring under load: 24 callers of 10,000 IDs against one, a one-ID caller's wait, and each daemon's memory."""

import argparse
import time
from concurrent.futures import Future, ProcessPoolExecutor
from dataclasses import dataclass, field
from multiprocessing import get_context
from pathlib import Path
from threading import Thread

import grpc
import numpy as np
import yaml

from benchmarks.harness import BenchGrid, grid_of, print_table
from partyd.config import load_config
from partyd.wire.channels import dial
from partyd.wire.pb.classify_pb2 import ClassifyRequest
from partyd.wire.pb.classify_pb2_grpc import ClassifierStub

ASKER, CALLERS, IDS, ATTRIBUTES, ROWS = "p31", 24, 10_000, 9, 2000
PAUSE_SECONDS = 0.1  # between the one-ID caller's requests, and before any caller asks again after a refusal


@dataclass
class Tally:
    waits: list[float] = field(default_factory=list)  # of the requests that were answered
    refused: int = 0
    late: int = 0
    seconds: float = 0  # until the last answer


def ask_for(seconds: float, callers: int, path: Path, model: str, ids: int, deadline: float) -> Tally:
    """The stub is called directly, since the Python client's own work on the answers would compete for the cores."""
    config, tally, started = load_config(path), Tally(), time.monotonic()
    request = ClassifyRequest(model=model, ids=[f"r{number:08d}" for number in range(ids)])

    def caller() -> None:
        with dial(ASKER, config.load_grid().address(ASKER), config.tls) as channel:
            stub = ClassifierStub(channel)
            while (asked := time.monotonic()) < started + seconds:
                try:
                    reply = stub.Score(request, timeout=deadline)
                except grpc.RpcError as error:
                    is_late = error.code() == grpc.StatusCode.DEADLINE_EXCEEDED
                    tally.late, tally.refused = tally.late + is_late, tally.refused + (not is_late)
                    time.sleep(PAUSE_SECONDS)
                    continue
                if len(reply.scores) == ids and reply.scores[-1].values:
                    tally.waits.append(time.monotonic() - asked)
                    tally.seconds = time.monotonic() - started
                time.sleep(PAUSE_SECONDS * (ids == 1))

    threads = [Thread(target=caller) for _ in range(callers)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    return tally


def generated(count: int, seed: int) -> list[list[str]]:
    dice = np.random.default_rng(seed)
    values = dice.integers(20, size=(count, ATTRIBUTES))
    risk = values.sum(axis=1) + dice.normal(0, 8, count)
    return [[*map(str, row), "bad" if one > 90 else "good"] for row, one in zip(values.tolist(), risk, strict=True)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=30, help="for each load")
    parser.add_argument("--deadline", type=float, default=6, help="of each request, in seconds")
    parser.add_argument("--trees", default="100")
    parser.add_argument("--memory-mb", type=int, default=128)
    options = parser.parse_args()

    def adjust(grid: BenchGrid) -> None:
        for path in map(grid.config, grid.parties):
            path.write_text(yaml.safe_dump(yaml.safe_load(path.read_text()) | {"memory_mb": options.memory_mb}))

    header = [*(f"a{number}" for number in range(ATTRIBUTES)), "class"]
    with (
        grid_of(header, generated(ROWS, 1), 3, 1, records=generated(IDS, 2), adjust=adjust) as grid,
        ProcessPoolExecutor(2, get_context("spawn")) as pool,  # so that the one-ID caller waits for no other's lock
    ):
        model = grid.train("--learner", "boost", "--trees", options.trees).model

        def start(callers: int, ids: int, seconds: float = options.seconds) -> Future[Tally]:
            return pool.submit(ask_for, seconds, callers, grid.config(ASKER), model, ids, options.deadline)

        for warming_up in [start(1, IDS, 1), start(1, 1, 1)]:
            warming_up.result()
        alone, single = start(1, 1, options.seconds / 3).result(), start(1, IDS).result()
        under_way = start(CALLERS, IDS), start(1, 1)
        crowd, beside = (one.result() for one in under_way)
        peaks = grid.memory()

    if not all(tally.waits for tally in (alone, single, crowd, beside)):
        raise SystemExit("Some caller got no answer. Give a longer --deadline.")
    table: list[list[object]] = [[f"callers of {IDS:,} IDs", "answered", "refused", "late", "IDs a second", "ratio"]]
    for callers, tally in [(1, single), (CALLERS, crowd)]:
        rate, base = (len(one.waits) * IDS / one.seconds for one in (tally, single))
        table.append([callers, len(tally.waits), tally.refused, tally.late, f"{rate:,.0f}", f"{rate / base:.2f}"])
    print_table(table)
    table = [["one ID", "answered", "failed", "median ms", "95th percentile ms", "ratio of medians"]]
    for name, tally in [("alone", alone), (f"beside {CALLERS}", beside)]:
        median, slow = np.percentile(tally.waits, [50, 95])
        times = f"{median * 1e3:.1f}", f"{slow * 1e3:.1f}", f"{median / np.median(alone.waits):.1f}"
        table.append([name, len(tally.waits), tally.refused + tally.late, *times])
    print_table(table)
    limit = 384 + (300 + 10 * ATTRIBUTES / 3) * (ROWS + IDS) / 1e6 + options.memory_mb
    rows = [[party, f"{peaks[party] / 1.048576:.0f}", f"{limit:.0f}"] for party in grid.parties]
    print_table([["daemon", "peak MiB", "the sizing rule"], *rows])


if __name__ == "__main__":
    main()
