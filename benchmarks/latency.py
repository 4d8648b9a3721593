"""Classifying one ID through the client, beside an empty RPC; then many clients at once."""

import time
from concurrent.futures import ThreadPoolExecutor
from itertools import cycle

import numpy as np

from benchmarks.harness import BenchGrid, grid_of, parser_with_data, print_table, read_rows, timed
from partyd.client import Client
from partyd.config import load_config
from partyd.wire.channels import dial
from partyd.wire.pb.session_pb2 import Nothing
from partyd.wire.pb.session_pb2_grpc import MemberStub
from tests.support.reference import plain_id3, predict

ASKER, LAYERS, CLIENTS = "p11", 3, 20
PARTS = 4  # of the time under load; memory is read after each


def ask_for(seconds: float, grid: BenchGrid, model: str, labels: dict[str, str]) -> list[float]:
    """One client's time for each request. Any error, or a wrong label, ends the benchmark."""
    config, times, end = load_config(grid.config(ASKER)), [], time.monotonic() + seconds
    files = {"ca": config.tls.ca, "certificate": config.tls.certificate, "key": config.tls.key}
    with Client(config.load_grid().address(ASKER), party=ASKER, **files) as client:
        for record, label in cycle(labels.items()):
            taken, (answer,) = timed(lambda: client.classify(model, [record]))  # noqa: B023
            if answer.label != label:
                raise SystemExit(f"{record} got another label than plain ID3's.")
            times.append(taken)
            if time.monotonic() > end:
                break
    return times


def empty_calls(grid: BenchGrid) -> list[float]:
    config = load_config(grid.config(ASKER))
    with dial(ASKER, config.load_grid().address(ASKER), config.tls) as channel:
        hello = MemberStub(channel).Hello
        return [timed(lambda: hello(Nothing(), timeout=10))[0] for _ in range(2000)]


def main() -> None:
    parser = parser_with_data(__doc__)
    parser.add_argument("--seconds", type=float, default=60, help="under load")
    options = parser.parse_args()
    header, rows, _ = read_rows(options.data, "car")
    tree = plain_id3(header, rows)
    labels = {f"r{n:08d}": predict(tree, header, rows[n]) for n in range(0, len(rows), LAYERS)}
    with grid_of(header, rows, 3, LAYERS, records=rows) as grid, ThreadPoolExecutor(CLIENTS) as pool:
        model = grid.train().model

        def load(seconds: float) -> list[float]:
            clients = [pool.submit(ask_for, seconds, grid, model, labels) for _ in range(CLIENTS)]
            return [taken for client in clients for taken in client.result()]

        times = {"an empty RPC": empty_calls(grid), "one ID, one client": ask_for(10, grid, model, labels)}
        load(35)  # a daemon remembers each query for 30 s, so its memory is level only after that
        memory, times[busy := f"one ID, {CLIENTS} clients"] = [grid.memory("VmRSS")], []
        for _ in range(PARTS):
            times[busy] += load(options.seconds / PARTS)
            memory.append(grid.memory("VmRSS"))

    table: list[list[object]] = [["", "requests", "median ms", "99th percentile ms", "median in empty RPCs"]]
    for name, taken in times.items():
        median, slow = np.percentile(taken, [50, 99])
        ratio = median / np.median(times["an empty RPC"])
        table.append([name, f"{len(taken):,}", f"{median * 1e3:.1f}", f"{slow * 1e3:.1f}", f"{ratio:.1f}"])
    print_table(table)
    moments = [f"{options.seconds * part / PARTS:.0f} s" for part in range(PARTS + 1)]
    by_party = [[party, *(f"{sample[party]:.1f}" for sample in memory)] for party in ("p11", "p21", "p31")]
    print_table([["resident MB after", *moments], *by_party])


if __name__ == "__main__":
    main()
