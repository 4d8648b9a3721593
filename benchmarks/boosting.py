"""Boosting beside an earlier release, SecretFlow's two boosters and scikit-learn's, and ID3's demo beside that release.

`s a tree` and `MB a tree` are the means of the trees after the first. `s before` is what else the first round took:
reading, aligning, binning and sharing the table. `s in all` is the whole `train` command.
"""

import json
import re
import shlex
import subprocess
import sys
from argparse import Namespace
from dataclasses import dataclass
from functools import partial
from statistics import median

import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.metrics import roc_auc_score

from benchmarks.delay import DelayingProxy
from benchmarks.generated import as_text, generate, generate_numbers
from benchmarks.harness import (
    BenchGrid,
    Rows,
    command_of,
    compile_sources,
    find_table,
    grid_of,
    output_of,
    parser_with_data,
    print_table,
    read_rows,
    release,
    timed,
)
from benchmarks.slow_links import route_through
from compatibility.support.builds import TODAY
from partyd.admin.local import own_client
from partyd.config import load_config

# A process inherits its starter's peak of memory, so a small one starts the command.
_PRINT_PEAK = """import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024)"""


@dataclass
class Measured:
    build: str
    model: str
    trees: int
    before: float
    a_tree: float
    in_all: float
    megabytes: float  # a tree
    peak: float
    auc: float


def record_ids(count: int) -> list[str]:
    return [f"r{number:08d}" for number in range(count)]


def auc(grid: BenchGrid, model: str, records: Rows, layers: int = 1) -> float:
    """On the first layer's records. A time counts only beside the model's quality."""
    with own_client(load_config(grid.config("p11"))) as client:
        scores = client.score(model, record_ids(len(records))[::layers])
    later = scores.classes[1]
    chances = [score.probabilities[later] for score in scores]
    return float(roc_auc_score([row[-1] == later for row in records[::layers]], chances))


def boost(grid: BenchGrid, args: Namespace, held_out: Rows, *flags: str, layers: int = 1) -> Measured:
    run = grid.train("--learner", "boost", "--trees", str(args.trees), *flags, repeats=args.repeats)
    print(f"{grid.build.name}, CPU seconds: {run.where_time_goes()}", flush=True)
    first, *_, last = np.array(grid.rounds(run))
    a_tree, megabytes = (last - first) / (args.trees - 1)
    peak, quality = max(grid.memory().values()), auc(grid, run.model, held_out, layers)
    return Measured(
        grid.build.name, run.model, args.trees, first[0] - a_tree, a_tree, run.seconds, megabytes, peak, quality
    )


def print_runs(title: str, runs: list[Measured]) -> None:
    table = [[title, "trees", "s before", "s a tree", "times today's", "s in all", "times today's"]]
    table[0] += ["MB a tree", "peak MB", "AUC"]
    for run in runs:
        times = [f"{run.before:.2f}", f"{run.a_tree:.3f}", f"{run.a_tree / runs[0].a_tree:.2f}"]
        times += [f"{run.in_all:.2f}", f"{run.in_all / runs[0].in_all:.2f}"]
        table.append([run.build, str(run.trees), *times, f"{run.megabytes:.1f}", f"{run.peak:.0f}", f"{run.auc:.4f}"])
    print_table(table)


def wide(args: Namespace) -> None:
    for count in args.rows:
        header, rows = generate_numbers(count + count // 4, args.attributes)
        rows, held_out, runs = rows[:count], rows[count:], []
        for build in args.builds:
            with grid_of(header, rows, 3, 1, records=held_out, build=build) as grid:
                runs.append(boost(grid, args, held_out, "--max-depth", "6", "--bins", "32"))
        print_runs(f"{count:,} rows of {args.attributes}, 3x1", runs)


def run_peer(args: Namespace, kind: str) -> dict[str, float]:
    """In a network namespace that has only loopback."""
    command = [*shlex.split(args.peer), kind, str(find_table(args.data, "adult")), str(args.peer_trees), "4", "32"]
    isolated = ["unshare", "--net", "sh", "-c", f"ip link set lo up && exec {shlex.join(command)}"]
    done = subprocess.run(isolated, capture_output=True, text=True)
    if not (results := [line for line in done.stdout.splitlines() if line.startswith('{"seconds_a_tree"')]):
        raise SystemExit(f"The peer failed: {done.stderr[-2000:]}")
    return json.loads(results[-1])


def time_scoring(grid: BenchGrid, model: str) -> Rows:
    table = []
    with own_client(load_config(grid.config("p11"))) as client:
        for call in (client.score, client.classify):
            one = median(timed(lambda: call(model, [record]))[0] for record in record_ids(200))  # noqa: B023
            many = median(timed(lambda: call(model, record_ids(10_000)))[0] for _ in range(3))  # noqa: B023
            table.append([grid.build.name, call.__name__, f"{1000 * one:.1f}", f"{many:.2f}"])
    return table


def adult(args: Namespace) -> None:
    header, rows, held_out = read_rows(args.data, "adult")
    runs, scoring = [], [["scoring", "call", "1 ID, ms", "10,000 IDs, s"]]
    for build in args.builds:
        with grid_of(header, rows, 3, 1, records=(held_out * 2)[:10_000], build=build) as grid:
            runs.append(boost(grid, args, held_out))
            scoring += time_scoring(grid, runs[-1].model)
    print_runs("adult, 3x1", runs)
    print_table(scoring)
    if args.peer:
        table = [["SecretFlow", "trees", "s a tree", "times today's", "times today's in all", "AUC"]]
        for kind in ("ss-xgb", "sgb"):
            peer = run_peer(args, kind)
            seconds = peer["seconds_a_tree"]
            ratios = [f"{seconds / ours:.1f}" for ours in (runs[0].a_tree, runs[0].in_all / args.trees)]
            table.append([kind, args.peer_trees, f"{seconds:.2f}", *ratios, f"{peer['auc']:.4f}"])
        print_table(table)


def links(args: Namespace) -> None:
    header, rows, held_out = read_rows(args.data, "adult")
    proxy, runs = DelayingProxy(), []
    for build in args.builds:
        proxy.round_trip, proxy.bandwidth = 0, None
        with grid_of(header, rows, 3, 1, records=held_out, build=build, adjust=partial(route_through, proxy)) as grid:
            proxy.round_trip, proxy.bandwidth = 0.040, 100e6
            runs.append(boost(grid, args, held_out))
    print_runs("adult, 40 ms, 100 Mbit/s", runs)


def scale(args: Namespace) -> None:
    def set_budget(grid: BenchGrid) -> None:
        for party in grid.parties:
            grid.config(party).write_text(grid.config(party).read_text() + "memory_mb: 1024\n")

    for count in args.rows:
        header, cells = generate(count + 30_000, attributes=12, values=64)
        cells, held_out, runs = cells[:count], cells[count:], []
        for build in args.builds:
            with grid_of(
                header, as_text(cells), 3, 3, records=as_text(held_out), build=build, adjust=set_budget
            ) as grid:
                runs.append(boost(grid, args, as_text(held_out), "--bins", "16", layers=3))
        print_runs(f"{count:,} rows, 3x3", runs)
        plain = HistGradientBoostingClassifier(
            max_iter=args.trees, max_depth=4, max_bins=16, learning_rate=0.3, l2_regularization=5, early_stopping=False
        )
        seconds, _ = timed(lambda: plain.fit(cells[:, :-1].astype(np.float64), cells[:, -1]))  # noqa: B023
        theirs = roc_auc_score(held_out[::3, -1], plain.predict_proba(held_out[::3, :-1])[:, 1])
        print(f"scikit-learn: {seconds / args.trees:.3f} s a tree, AUC {theirs:.4f}\n", flush=True)


def demo(args: Namespace) -> None:
    """The peak is that of the largest process, be it a daemon or the demo's own. The builds take turns."""
    compile_sources()
    table = [["ID3's demo", "build", "s", "times today's", "peak MB", "accuracy"]]
    adult_flags = [find_table(args.data, "adult"), "--max-depth", "4", "--min-rows", "100"]
    for name, flags in {"bank": [], "adult": adult_flags}.items():
        commands = [[sys.executable, "-c", _PRINT_PEAK, *command_of(b, "partyd", "demo", *flags)] for b in args.builds]
        turns = [[timed(partial(output_of, command)) for command in commands] for _ in range(args.repeats)]
        times = []
        for build, runs in zip(args.builds, zip(*turns, strict=True), strict=True):
            seconds, output = sorted(runs)[len(runs) // 2]
            times.append(seconds)
            peak, accuracy = int(output.split()[-1]) / 1e6, re.findall(r"accuracy ([\d.]+)", output)[0]
            table.append([name, build.name, f"{seconds:.2f}", f"{seconds / times[0]:.2f}", f"{peak:.0f}", accuracy])
    print_table(table)


WORKS = {
    "wide": (wide, {"trees": 5, "rows": [20_000]}),
    "adult": (adult, {"trees": 50, "repeats": 3}),
    "links": (links, {"trees": 20}),
    "scale": (scale, {"trees": 20, "rows": [100_000, 1_000_000]}),
    "demo": (demo, {"repeats": 3}),
}


def main() -> None:
    parser = parser_with_data(__doc__)
    parser.add_argument("work", choices=WORKS)
    parser.add_argument("--release", default="a07dca5", help="the commit to run beside today's code, or `none`")
    parser.add_argument("--trees", type=int, help="at least 2")
    parser.add_argument("--repeats", type=int, default=1, help="the run with the median time counts")
    parser.add_argument("--rows", nargs="+", type=int, help="for wide and scale")
    parser.add_argument("--attributes", type=int, default=100, help="for wide")
    parser.add_argument(
        "--peer",
        metavar="COMMAND",
        help="given `ss-xgb` or `sgb`, a table, trees, depth and bins, it prints JSON with seconds_a_tree and auc",
    )
    parser.add_argument("--peer-trees", type=int, default=5)
    work, defaults = WORKS[parser.parse_args().work]
    parser.set_defaults(**defaults)
    args = parser.parse_args()
    if args.trees is not None and args.trees < 2:
        parser.error("--trees must be at least 2, since the first tree's time includes preparing")
    args.builds = [TODAY] if args.release == "none" else [TODAY, release(args.release)]
    work(args)


if __name__ == "__main__":
    main()
