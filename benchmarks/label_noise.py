"""What `data.label_epsilon` costs default boosting on adult, on a 3x3 grid. Each run makes other draws."""

from pathlib import Path
from statistics import mean

import yaml
from sklearn.metrics import log_loss, roc_auc_score

from benchmarks.boosting import record_ids
from benchmarks.harness import BenchGrid, grid_of, parser_with_data, print_table, read_rows
from partyd.admin.local import own_client
from partyd.config import load_config

LAYERS = 3
LEAST_AUC = {1: 0.90, 2: 0.91}  # by ε
MOST_BIAS = 0.02


def on_the_grid(data: Path, epsilon: float | None) -> tuple[list[bool], list[float]]:
    """For each held-out row, whether it has the later class, and its probability of that."""
    header, rows, held_out = read_rows(data, "adult")
    later, truth, chances = max(row[-1] for row in rows), [], []

    def add_noise(grid: BenchGrid) -> None:
        for path in (grid.config(f"p3{layer + 1}") for layer in range(LAYERS) if epsilon):
            config = yaml.safe_load(path.read_text())
            config["data"]["label_epsilon"] = epsilon
            path.write_text(yaml.safe_dump(config))

    with grid_of(header, rows, 3, LAYERS, records=held_out, adjust=add_noise) as grid:
        model = grid.train("--learner", "boost").model
        for layer in range(LAYERS):
            with own_client(load_config(grid.config(f"p3{layer + 1}"))) as client:
                scores = client.score(model, record_ids(len(held_out))[layer::LAYERS])
            chances += [(score.probabilities or {})[later] for score in scores]
            truth += [row[-1] == later for row in held_out[layer::LAYERS]]
    return truth, chances


def main() -> None:
    data, misses = parser_with_data(__doc__).parse_args().data, []
    table: list[list[object]] = [["ε", "AUC", "log loss", "mean probability", "true share"]]
    for epsilon in (*LEAST_AUC, None):
        truth, chances = on_the_grid(data, epsilon)
        auc, share = roc_auc_score(truth, chances), sum(truth) / len(truth)
        table.append([epsilon or "none", *(f"{x:.3f}" for x in (auc, log_loss(truth, chances), mean(chances), share))])
        if epsilon and (auc < LEAST_AUC[epsilon] or abs(mean(chances) - share) > MOST_BIAS):
            misses.append(str(epsilon))
    print_table(table)
    if misses:
        raise SystemExit(f"The AUC or the mean probability misses its target at ε = {', '.join(misses)}.")


if __name__ == "__main__":
    main()
