"""What a session discloses and to whom, in words, for `join` and for the stored model."""

from itertools import combinations

from partyd.grid.grid_file import Grid
from partyd.model.model import Disclosure
from partyd.protocols.sets.merge import EVALUATING_LAYER
from partyd.protocols.sums.secure_sum import neighbours, ring_between
from partyd.wire.pb.session_pb2 import Terms


def _has_trios(grid: Grid, terms: Terms) -> bool:
    return terms.protocol == "sealed" and grid.columns > 1


def _listed(names: list[str]) -> str:
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"


def roles(grid: Grid, terms: Terms) -> dict[str, list[str]]:
    holders = {"judge": list(grid.judge_pair)}
    if _has_trios(grid, terms):
        holders |= {f"trio of layer {layer}": grid.trio(layer) for layer in range(1, grid.layers + 1)}
    if terms.protocol == "horizontal-merge":
        holders |= {"evaluator": grid.layer(EVALUATING_LAYER), "blinder": grid.layer(grid.layers)}
    return {party: [role for role, names in holders.items() if party in names] for party in grid.names}


def disclosures(grid: Grid, terms: Terms) -> list[Disclosure]:
    """What each party alone may learn, if all follow the protocol."""
    rows = [
        ("the coordinator", "the terms, the tree's shape, each node's column, timing, and the grid's total traffic"),
        ("every party", "that, each layer's row count, memory budgets, and how many attributes, values and classes"),
        (
            "each column",
            "its attributes' names, kinds and pooled values or bin edges, roughly how many values its largest layer "
            "has, and the attribute at each of its nodes",
        ),
        ("the class column", "the classes, and each node's most frequent class"),
    ]
    if grid.layers > 1:
        rows.append(("layers 1 and 2 of a column", "how many values its layers share"))
    if grid.columns > 1:
        rows.append(("each layer", "which of its IDs all its parties hold, and the sizes of their sets and overlaps"))
    if terms.protocol == "horizontal-merge":
        evaluators = _listed(grid.layer(EVALUATING_LAYER))
        rows.append((evaluators, "at every node, pooled counts by class and by their own attributes' values"))
        rows.append(("each column", "the sizes of its layers' sets of rows, rounded up to a power of two"))
    if terms.protocol == "vertical-merge":
        rows.append(("each party", "at every node, its layer's counts by class and by its own attributes' values"))
        rows.append(("each layer", "the sizes of its parties' sets of rows, rounded up to a power of two"))
    if terms.protocol in ("horizontal-merge", "vertical-merge"):
        rows.append(("whoever sees those counts", "the same counts with any other column's tests left out"))
    rows.append(
        (
            "when classifying",
            "a party learns the path so far of each ID that reaches its nodes, the class column each path and label, "
            "and the asker the labels and which party lacks an ID",
        )
    )
    return [Disclosure(*row) for row in rows]


def coalitions(grid: Grid, terms: Terms, me: str) -> list[str]:
    """Who, by pooling what they saw, could learn more about this party's data."""
    seat, found = grid.seat(me), []
    column = grid.column(seat.column)
    if _has_trios(grid, terms):
        pairs = [" with ".join(pair) for pair in combinations(grid.trio(seat.layer), 2) if me not in pair]
        found.append(f"{', or '.join(pairs)} could together open {me}'s whole table, without its names and IDs.")
    found.append(f"The judges {_listed(list(grid.judge_pair))} could together open the pooled counts at every node.")
    if terms.protocol == "horizontal-merge":
        found.append(
            f"An evaluator, together with one party of each other layer, could tell which of {me}'s rows are in each "
            "set. With one party of the last layer, it could open each layer's counts."
        )
    if grid.layers > 2:
        found.append(
            f"{column[0]} and {column[-1]} could together open the sums behind column {seat.column}'s values and bin "
            "edges: how many layers hold each value, and pooled counts of numbers."
        )
    rings = {"values and numbers": column} if grid.layers > 1 else {}
    if grid.columns == 1 or terms.protocol == "vertical-merge":
        rings["counts"] = ring_between(grid.judge_pair, column)
    for what, ring in rings.items():
        if around := sorted(neighbours(me, ring, terms.sum_parts)):
            found.append(f"{_listed(around)} could together open the {what} that {me} adds to ring sums.")
    return found


def warnings(grid: Grid, terms: Terms) -> list[str]:
    found = []
    if terms.min_rows < 10:
        found.append(
            "Tiny leaves describe individuals: this session splits nodes of under 10 rows, and the tree can give away "
            "those people's values and labels. Ask for a larger --min-rows, and set `policy.min_rows`."
        )
    if grid.layers == 2:
        found.append("With two layers, a pooled value that one layer lacks is known to be the other's.")
    if terms.sum_parts > 1 and grid.layers < 4:
        found.append(f"--sum-parts gives little or no protection here: a column's ring of {grid.layers} is too small.")
    return found
