"""`sealed` on nursery between distant parties: its sequential round trips, and its time with a delay on every link."""

import yaml

from benchmarks.delay import DelayingProxy
from benchmarks.harness import BenchGrid, grid_of, parser_with_data, print_table, read_rows
from benchmarks.hops import HopCountingWorld
from tests.support.reference import plain_id3
from tests.support.session import deal, train


def route_through(proxy: DelayingProxy, grid: BenchGrid) -> None:
    """Each daemon listens where it did, and its peers dial the proxy."""
    file = yaml.safe_load((grid.folder / "ca/grid.yaml").read_text())
    listens = {"coordinator": file["coordinator"], **{seat["name"]: seat["address"] for seat in file["parties"]}}
    file["coordinator"] = proxy.in_front_of(file["coordinator"])
    for seat in file["parties"]:
        seat["address"] = proxy.in_front_of(seat["address"])
    for name, address in listens.items():
        (grid.folder / name / "grid.yaml").write_text(yaml.safe_dump(file))
        grid.config(name).write_text(f"{grid.config(name).read_text()}listen: {address}\n")


def main() -> None:
    parser = parser_with_data(__doc__)
    parser.add_argument("--milliseconds", type=float, default=40, help="added to each round trip")
    options = parser.parse_args()
    header, rows, _ = read_rows(options.data, "nursery")
    tree = plain_id3(header, rows)

    train(header, deal(rows, 3), 3, world=(world := HopCountingWorld()), protocol="sealed")
    # Two hops are a round trip, and the coordinator's instruction and its answer are one more.
    trips = {number or "prepare": hops / 2 + 1 for number, hops in sorted(world.hops.items())}
    print_table([["batch", *trips, "all"], ["round trips", *trips.values(), sum(trips.values())]])

    proxy, runs = DelayingProxy(), {}
    with grid_of(header, rows, 3, 3, adjust=lambda grid: route_through(proxy, grid)) as grid:
        for milliseconds in (0, options.milliseconds):
            proxy.round_trip = milliseconds / 1000
            runs[milliseconds] = grid.train("--protocol", "sealed", repeats=3)
            grid.check(runs[milliseconds], tree)
    table = [[added, f"{run.seconds:.1f}", f"{run.seconds / runs[0].seconds:.1f}"] for added, run in runs.items()]
    print_table([["ms added", "s", "ratio"], *table])


if __name__ == "__main__":
    main()
