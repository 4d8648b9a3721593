"""Boosting at depth 4, beside SecretFlow's two boosters and scikit-learn's. Times are of the whole `train` command."""

import json
import shlex
import subprocess
from argparse import Namespace
from statistics import median

import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.metrics import roc_auc_score

from benchmarks.delay import DelayingProxy
from benchmarks.generated import as_text, generate
from benchmarks.harness import BenchGrid, Rows, find_table, grid_of, parser_with_data, print_table, read_rows, timed
from benchmarks.slow_links import route_through
from partyd.admin.local import own_client
from partyd.config import load_config

BOOST = ("--learner", "boost", "--max-depth", "4")


def record_ids(count: int) -> list[str]:
    return [f"r{number:08d}" for number in range(count)]


def auc(grid: BenchGrid, model: str, records: Rows, layers: int = 1) -> float:
    """On the first layer's records. A time counts only beside the model's quality."""
    with own_client(load_config(grid.config("p11"))) as client:
        scores = client.score(model, record_ids(len(records))[::layers])
    later = scores.classes[1]
    chances = [score.probabilities[later] for score in scores]
    return float(roc_auc_score([row[-1] == later for row in records[::layers]], chances))


def run_peer(args: Namespace, kind: str) -> dict[str, float]:
    """In a network namespace that has only loopback."""
    command = [*shlex.split(args.peer), kind, str(find_table(args.data, "adult")), str(args.peer_trees), "4", "32"]
    isolated = ["unshare", "--net", "sh", "-c", f"ip link set lo up && exec {shlex.join(command)}"]
    done = subprocess.run(isolated, capture_output=True, text=True)
    if not (results := [line for line in done.stdout.splitlines() if line.startswith('{"seconds_a_tree"')]):
        raise SystemExit(f"The peer failed: {done.stderr[-2000:]}")
    return json.loads(results[-1])


def adult(args: Namespace) -> None:
    header, rows, held_out = read_rows(args.data, "adult")
    records = (held_out * 2)[:10_000]
    with grid_of(header, rows, 3, 1, records=records) as grid:
        run = grid.train(*BOOST, "--trees", str(args.trees), repeats=3)
        ours, quality = run.seconds / args.trees, auc(grid, run.model, held_out)
        print(f"CPU seconds: {run.where_time_goes()}", flush=True)
        with own_client(load_config(grid.config("p11"))) as client:
            scoring = [["scoring", "1 ID, ms", "10,000 IDs, s"]]
            for call in (client.score, client.classify):
                one = median(timed(lambda: call(run.model, [record]))[0] for record in record_ids(200))  # noqa: B023
                many = median(timed(lambda: call(run.model, record_ids(10_000)))[0] for _ in range(3))  # noqa: B023
                scoring.append([call.__name__, f"{1000 * one:.1f}", f"{many:.2f}"])
    table = [["adult, 3x1", "trees", "s a tree", "times ours", "MB a tree", "AUC"]]
    table.append(["gridid3", args.trees, f"{ours:.3f}", "1", f"{run.megabytes / args.trees:.1f}", f"{quality:.4f}"])
    for kind in ("ss-xgb", "sgb") if args.peer else ():
        peer = run_peer(args, kind)
        seconds = peer["seconds_a_tree"]
        table.append([kind, args.peer_trees, f"{seconds:.2f}", f"{seconds / ours:.1f}", "", f"{peer['auc']:.4f}"])
    print_table(table)
    print_table(scoring)


def links(args: Namespace) -> None:
    header, rows, _ = read_rows(args.data, "adult")
    table, proxy, times = [["ms a round trip", "Mbit/s", "s a tree", "times the first"]], DelayingProxy(), []
    with grid_of(header, rows, 3, 1, adjust=lambda grid: route_through(proxy, grid)) as grid:
        for milliseconds, megabits in (0, None), (40, 100):
            proxy.round_trip, proxy.bandwidth = milliseconds / 1000, megabits and megabits * 1e6
            times.append(grid.train(*BOOST, "--trees", str(args.trees)).seconds / args.trees)
            table.append([milliseconds, megabits or "no limit", f"{times[-1]:.2f}", f"{times[-1] / times[0]:.1f}"])
    print_table(table)


def scale(args: Namespace) -> None:
    def set_budget(grid: BenchGrid) -> None:
        for party in grid.parties:
            grid.config(party).write_text(grid.config(party).read_text() + "memory_mb: 1024\n")

    table = [["rows, 3x3", "s a tree", "times the first", "MB a tree", "peak MB", "AUC", "scikit-learn s", "its AUC"]]
    trees, times = 20, []
    for count in args.rows:
        header, cells = generate(count + 30_000, attributes=12, values=64)
        cells, held_out = cells[:count], cells[count:]
        with grid_of(header, as_text(cells), 3, 3, records=as_text(held_out), adjust=set_budget) as grid:
            run = grid.train(*BOOST, "--trees", str(trees), "--bins", "16")
            peak, quality = max(grid.memory().values()), auc(grid, run.model, as_text(held_out), layers=3)
        plain = HistGradientBoostingClassifier(
            max_iter=trees, max_depth=4, max_bins=16, learning_rate=0.3, l2_regularization=5, early_stopping=False
        )
        seconds, _ = timed(lambda: plain.fit(cells[:, :-1].astype(np.float64), cells[:, -1]))  # noqa: B023
        theirs = roc_auc_score(held_out[::3, -1], plain.predict_proba(held_out[::3, :-1])[:, 1])
        times.append(run.seconds)
        costs = [f"{run.seconds / trees:.2f}", f"{run.seconds / times[0]:.1f}", f"{run.megabytes / trees:.0f}"]
        table.append([f"{count:,}", *costs, f"{peak:.0f}", f"{quality:.4f}", f"{seconds / trees:.3f}", f"{theirs:.4f}"])
        print(f"{count:,} rows, CPU seconds: {run.where_time_goes()}", flush=True)
    print_table(table)


def main() -> None:
    parser = parser_with_data(__doc__)
    parser.add_argument("work", choices=["adult", "links", "scale"])
    parser.add_argument("--trees", type=int, default=50, help="for adult and links")
    parser.add_argument("--rows", nargs="+", type=int, default=[100_000, 1_000_000], help="for scale")
    parser.add_argument(
        "--peer",
        metavar="COMMAND",
        help="given `ss-xgb` or `sgb`, a table, trees, depth and bins, it prints JSON with seconds_a_tree and auc",
    )
    parser.add_argument("--peer-trees", type=int, default=5)
    args = parser.parse_args()
    {"adult": adult, "links": links, "scale": scale}[args.work](args)


if __name__ == "__main__":
    main()
