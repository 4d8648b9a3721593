"""Explaining beside scoring, through the client, with 50 trees on adult: in a trio, and between two parties alone."""

from functools import partial
from statistics import median

import yaml

from benchmarks.harness import BenchGrid, grid_of, parser_with_data, print_table, read_rows, timed
from partyd.admin.local import own_client
from partyd.config import load_config

ROWS, MANY = 4000, 1000  # the number of training rows has no bearing on a query


def give_reasons(grid: BenchGrid) -> None:
    """A text for each attribute, which is the most work."""
    for party in grid.parties:
        path = grid.config(party)
        config, names = yaml.safe_load(path.read_text()), (path.parent / "data.csv").read_text().split("\n", 1)[0]
        config["data"]["reasons"] = {name: f"why {name}" for name in names.split(",")[1:]}
        path.write_text(yaml.safe_dump(config))


def main() -> None:
    parser = parser_with_data(__doc__)
    parser.add_argument("--repeats", type=int, default=100, help="for one ID")
    options = parser.parse_args()
    header, rows, held_out = read_rows(options.data, "adult")
    ids = [f"r{number:08d}" for number in range(MANY)]
    table: list[list[object]] = [["holders", "IDs", "score ms", "explain ms", "ratio"]]
    for name, columns in (("trio", 3), ("pair", 2)):
        with grid_of(header, rows[:ROWS], columns, 1, records=held_out[:MANY], adjust=give_reasons) as grid:
            model = grid.train("--learner", "boost", "--explain").model
            with own_client(load_config(grid.config(f"p{columns}1"))) as client:
                if not all(one.contributions and one.reasons is not None for one in client.explain(model, ids[:20])):
                    raise SystemExit("An explanation is not whole.")
                for asked, repeats in ((ids[:1], options.repeats), (ids, 3)):
                    calls = [partial(ask, model, asked) for ask in (client.score, client.explain)]
                    times = [[timed(call)[0] * 1e3 for call in calls] for _ in range(repeats)]
                    score, explain = map(median, zip(*times, strict=True))
                    table.append([name, f"{len(asked):,}", f"{score:.1f}", f"{explain:.1f}", f"{explain / score:.1f}"])
    print_table(table)


if __name__ == "__main__":
    main()
