"""`sealed` on 100,000 rows through a proxy of 1 Mbit/s, and how soon a party that is lost behind it is named."""

import argparse
import signal
import subprocess
import time

from benchmarks.delay import DelayingProxy
from benchmarks.generated import as_text, generate
from benchmarks.harness import BenchGrid, grid_of, print_table
from benchmarks.slow_links import route_through
from tests.support.reference import plain_id3

ATTRIBUTES, VALUES, DEPTH = 3, 2, 2
FLAGS = ["--protocol", "sealed", "--max-depth", str(DEPTH)]


def seconds_until_named(grid: BenchGrid, proxy: DelayingProxy, party: str, fault: signal.Signals) -> float:
    """Send the party this signal while the link is full."""
    command = grid.command("coordinator", "train", fault.name.lower(), *FLAGS, "--lost-timeout", "0")
    proxy.longest_queue = 0
    train = grid.spawn(command, subprocess.DEVNULL, subprocess.PIPE)
    while proxy.longest_queue < 0.5 and train.poll() is None:
        time.sleep(0.1)
    time.sleep(3)
    grid.processes[party].send_signal(fault)
    start = time.perf_counter()
    said = train.communicate()[1].decode()
    seconds = time.perf_counter() - start
    if f"Gave up waiting for {party}" not in said:
        raise SystemExit(f"{party} was not named: {said}")
    grid.processes[party].send_signal(signal.SIGCONT)
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=100_000)
    parser.add_argument("--columns", type=int, default=3)
    parser.add_argument("--layers", type=int, default=1)
    parser.add_argument("--megabits", type=float, default=1, help="a second, in each direction")
    parser.add_argument("--milliseconds", type=float, default=200, help="added to each round trip")
    parser.add_argument("--each", action="store_true", help="give each connection that bandwidth, not all together")
    options = parser.parse_args()
    header, cells = generate(options.rows, ATTRIBUTES, VALUES)
    rows, proxy = as_text(cells), DelayingProxy()
    with grid_of(header, rows, options.columns, options.layers, adjust=lambda grid: route_through(proxy, grid)) as grid:
        proxy.round_trip, proxy.bandwidth = options.milliseconds / 1000, options.megabits * 1e6
        proxy.shared = not options.each
        run = grid.train(*FLAGS, "--lost-timeout", "0")  # so that any false alarm ends the run
        grid.check(run, plain_id3(header, rows, max_depth=DEPTH))
        speed = f"{8 * run.megabytes / run.seconds:.2f}"
        figures = [f"{run.seconds:.1f}", f"{run.megabytes:.1f}", speed, f"{proxy.longest_queue:.1f}"]
        print_table([["s", "MB sent", "Mbit/s", "longest queue s"], figures])
        faults = {"frozen": signal.SIGSTOP, "killed": signal.SIGKILL}
        named = [f"{seconds_until_named(grid, proxy, grid.parties[0], fault):.1f}" for fault in faults.values()]
        print_table([["", *faults], ["named after s", *named]])


if __name__ == "__main__":
    main()
