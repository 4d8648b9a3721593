"""The paper's Algorithms 4 and 5 on the same cipher and tables, as rows, columns and layers vary in turn."""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.generated import as_text, generate
from benchmarks.harness import Trained, grid_of, print_table
from tests.support.reference import plain_id3

ATTRIBUTES, VALUES, DEPTH = 6, 3, 1
USUAL = {"rows": 600, "v": 3, "h": 3}
SWEEPS = {"rows": [300, 600, 1200, 2400], "v": [2, 3, 4, 6], "h": [2, 3, 4, 6]}
AXES = {"rows": "rows", "v": "columns, v", "h": "layers, h"}
# The flags of each, and the building block in which it handles sets of rows.
ALGORITHMS = {
    "Algorithm 4": (["--protocol", "horizontal-merge", "--cipher", "commutative"], "set-merge"),
    "Algorithm 5": (["--protocol", "vertical-merge"], "set-intersection"),
    "Algorithm 4 on AES": (["--protocol", "horizontal-merge", "--cipher", "aes"], "set-merge"),
}

Sweep = list[dict[str, Trained]]


def measure(rows: int, v: int, h: int) -> dict[str, Trained]:
    header, cells = generate(rows, ATTRIBUTES, VALUES)
    tree, runs = plain_id3(header, as_text(cells), max_depth=DEPTH), {}
    with grid_of(header, as_text(cells), v, h) as grid:
        grid.train("--max-depth", "0")  # so that no timed run pays for first use
        for name, (flags, _) in ALGORITHMS.items():
            runs[name] = grid.train(*flags, "--max-depth", str(DEPTH))
            grid.check(runs[name], tree)
    return runs


def exponent(sizes: list[int], costs: list[float]) -> str:
    """The slope of the straight line that best fits the logarithms."""
    return f"{np.polyfit(np.log(sizes), np.log(costs), 1)[0]:.2f}"


def report(varied: str, sweep: Sweep) -> None:
    table = [[varied, *SWEEPS[varied], "exponent"]]
    for name, (_, block) in ALGORITHMS.items():
        runs = [point[name] for point in sweep]
        lines = {
            "s": [run.seconds for run in runs],
            "MB": [run.megabytes for run in runs],
            "CPU s on sets": [run.cost(block) for run in runs],
            "MB of sets": [run.cost(block, "bytes_sent") / 1e6 for run in runs],
        }
        for what, costs in lines.items():
            table.append([f"{name}, {what}", *(f"{cost:.2f}" for cost in costs), exponent(SWEEPS[varied], costs)])
    print_table(table)


def plot(sweeps: dict[str, Sweep], path: Path) -> None:
    figure = Figure(figsize=(10, 5.6), layout="constrained")
    panels = figure.subplots(2, len(sweeps), sharex="col", sharey="row")
    for (varied, sweep), (times, traffic) in zip(sweeps.items(), panels.T, strict=True):
        for name, marker in zip(ALGORITHMS, "os^", strict=True):
            times.plot(SWEEPS[varied], [point[name].seconds for point in sweep], marker=marker, label=name)
            traffic.plot(SWEEPS[varied], [point[name].megabytes for point in sweep], marker=marker)
        times.set_title(", ".join(f"{key} = {size}" for key, size in USUAL.items() if key != varied), fontsize=10)
        traffic.set_xlabel(AXES[varied])
        traffic.set_xticks(SWEEPS[varied])
    for row, label in zip(panels, ["seconds", "megabytes sent"], strict=True):
        row[0].set_ylabel(label)
        row[0].set_ylim(bottom=0)
    for panel in panels.flat:
        panel.grid(alpha=0.3)
        panel.spines[["top", "right"]].set_visible(False)
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    figure.savefig(path, dpi=130)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", type=Path, default=Path("comparison.png"))
    path, sweeps = parser.parse_args().plot, {}
    for varied, sizes in SWEEPS.items():
        sweeps[varied] = [measure(**USUAL | {varied: size}) for size in sizes]
        report(varied, sweeps[varied])
    plot(sweeps, path)


if __name__ == "__main__":
    main()
