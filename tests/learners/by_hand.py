"""Every member's view of a model that nobody trained."""

import secrets
from itertools import combinations

import numpy as np

from partyd.crypto.prg import random_like
from partyd.learners.boosting.model import BoostedView, Level, Tree, candidate_tests
from partyd.learners.id3.model import Node, View
from partyd.model.model import Disclosure
from partyd.table import Domain

DAY = 86400
COLUMNS = {
    1: [
        Domain.of("age", ["", "?"], kind="number", edges=[0.1, 34, 16777217], top=987654321),
        Domain.of("job", ["", "clerk", "cook", "é 中"]),
    ],
    2: [Domain.of("since", [""], kind="date", edges=[19000 * DAY, 19500 * DAY + 1]), Domain.of("owner", ["no", "yes"])],
}


def headings(columns, layers, helpers, options):
    """The fields of every `Model`, by member."""
    grid = [[f"p{column}{layer}" for column in columns] for layer in range(1, layers + 1)]
    seats = {name: (int(name[1]), int(name[2])) for row in grid for name in row} | dict.fromkeys(helpers, (None, None))
    keys = {frozenset(pair): secrets.token_bytes(16) for pair in combinations(seats, 2)}
    common = {
        "model": "credit",
        "id": secrets.token_hex(16),
        "trained": "2026-03-01T10:12:44+00:00",
        "options": {"protocol": "sealed", **options},
        "grid": grid,
        "roles": {name: [] for name in seats},
        "disclosures": [Disclosure("the coordinator", "each level's column")],
        "coalitions": [],
    }
    return {
        name: common
        | {"party": name, "column": column, "layer": layer, "domains": columns.get(column, [])}
        | {"export_keys": {other: keys[frozenset((name, other))] for other in seats if other != name}}
        for name, (column, layer) in seats.items()
    }


def boosted_views(columns=COLUMNS, *, layers=2, helpers=(), classes=("no", "yes"), trees=6, depth=3, seed=0, step=1):
    """The views by member, and the leaves as floats. Without classes, the label is a number."""
    draw = np.random.default_rng(seed)
    margins, scale = len(classes) if len(classes) > 2 else 1, 1.0 if classes else 2.5
    base = (draw.integers(-32, 32, margins) / 16 * scale).tolist()
    tests = {column: candidate_tests(domains) for column, domains in columns.items()}
    candidates = [(column, test) for column in tests for test in range(len(tests[column]))]
    chosen = [[candidates[at] for at in row] for row in draw.integers(len(candidates), size=(trees, depth))]
    words = draw.integers(-step << 16, step << 16, (trees, 1 << depth, margins)).view(np.uint64)
    members = headings(columns, layers, helpers, {"learner": "boost", "task": "classify" if classes else "regress"})
    parts = [random_like(words) for _ in members]
    parts[0] += words - sum(parts)

    views = {}
    for (name, heading), part in zip(members.items(), parts, strict=True):
        column = heading["column"]
        labelled = column == len(columns)
        views[name] = BoostedView(
            **heading,
            trios=[],
            margins=margins,
            classes=list(classes) if labelled else [],
            base=base if labelled else [],
            scale=scale if labelled else None,
            tests=tests.get(column, []),
            trees=[
                Tree(
                    levels=[Level(owner, test if owner == column else None) for owner, test in levels],
                    shares={1: secrets.token_bytes(2 * words[at].nbytes)} if len(columns) > 1 else {},
                    leaves=words[at].tobytes() if len(columns) == 1 else b"",
                    part=part[at].tobytes(),
                )
                for at, levels in enumerate(chosen)
            ],
        )
    return views, words.view(np.int64) / 2**16 * scale


def tree_views(columns=COLUMNS, *, layers=1, helpers=(), classes=("late", "repaid"), seed=0):
    """A tree that splits on every attribute on every path, with random labels."""
    draw = np.random.default_rng(seed)
    attributes = [(column, at, one.size) for column, domains in columns.items() for at, one in enumerate(domains)]
    nodes, unused = [], [attributes]
    for left in unused:
        node = Node(owner=len(columns), label=classes[draw.integers(len(classes))])
        if left:
            node.owner, node.attribute, size = split = left[draw.integers(len(left))]
            node.children, node.branches = list(range(len(unused), len(unused) + size)), draw.permutation(size).tolist()
            unused += [[one for one in left if one != split]] * size
        nodes.append(node)

    def seen(node, column):
        test = {"attribute": node.attribute, "branches": node.branches} if node.owner == column else {}
        label = node.label if column == len(columns) else None
        return Node(owner=node.owner, children=node.children, label=label, **test)

    return {
        name: View(**heading, nodes=[seen(node, heading["column"]) for node in nodes])
        for name, heading in headings(columns, layers, helpers, {}).items()
    }
