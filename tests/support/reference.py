"""Plain ID3 and plain binning on a pooled table, written apart from the product, and a form to compare trees in.

A tree is a label, or (attribute, most frequent class, {value: tree}).
"""

import math
from collections import Counter, defaultdict

TIE = 2**-26  # nats


def plain_id3(header, rows, max_depth=None, min_rows=0, significance=None, min_leaf_rows=0):
    """`header` and each row end with the class."""
    domains = [sorted({row[a] for row in rows}) for a in range(len(header) - 1)]
    class_count = len({row[-1] for row in rows})

    def is_significant(here, a):
        gain = _entropy_after([(None, row[-1]) for row in here], 0) - _entropy_after(here, a)
        freedom = (len(domains[a]) - 1) * (class_count - 1)
        return gain > TIE and chi_square_tail(2 * len(here) * gain, freedom) < significance

    def grow(here, unused, depth, inherited):
        if len(here) < min_leaf_rows:
            return inherited
        classes = Counter(row[-1] for row in here)
        label = min(classes, key=lambda c: (-classes[c], c.casefold(), c), default=inherited)
        if len(classes) < 2 or not unused or depth == max_depth or len(here) < min_rows:
            return label
        entropies = {a: _entropy_after(here, a) for a in unused if not significance or is_significant(here, a)}
        if not entropies:
            return label
        best = next(a for a in entropies if entropies[a] <= min(entropies.values()) + TIE)
        parts = defaultdict(list)
        for row in here:
            parts[row[best]].append(row)
        rest = [a for a in unused if a != best]
        return header[best], label, {value: grow(parts[value], rest, depth + 1, label) for value in domains[best]}

    return grow(rows, list(range(len(domains))), 0, None)


def _entropy_after(rows, attribute):
    branches = Counter(row[attribute] for row in rows)
    cells = Counter((row[attribute], row[-1]) for row in rows)
    return -math.fsum(n * math.log(n / branches[value]) for (value, _), n in cells.items()) / len(rows)


def chi_square_tail(x, freedom):
    """From 0 or 1 degree of freedom upwards: every two more add a term."""
    tail = math.erfc(math.sqrt(x / 2)) if freedom % 2 else 0
    for lower in range(freedom % 2, freedom, 2):
        tail += math.exp(lower / 2 * math.log(x / 2) - x / 2 - math.lgamma(lower / 2 + 1))
    return tail


def predict(tree, header, row):
    while isinstance(tree, tuple):
        attribute, label, branches = tree
        tree = branches.get(row[header.index(attribute)], label)
    return tree


def plain_bins(numbers, bins):
    """The edges, and the largest number if it fills a share alone."""
    rest, edges, top = sorted(numbers), [], None
    while rest and bins > (top is None):
        edge = rest[math.ceil(len(rest) / bins) - 1]
        bins -= 1
        if edge == rest[-1] and top is None:
            top, rest = edge, [x for x in rest if x < edge]
        else:
            edges.append(edge)
            rest = [x for x in rest if x > edge]
    return edges, top


def plain_refined_edges(numbers, bins, least=0):
    """Boosting's edges, for whole numbers. Under a least size, only those from before spare bins are used."""
    least, edges = max(least, 1), []

    def cut(rest, shares):
        """The lower parts of these sorted numbers, and what is left."""
        number = rest[max(math.ceil(len(rest) / shares), least) - 1]
        below, own = sum(x < number for x in rest), rest.count(number)
        is_edge = len(rest) - below - own >= least
        is_common = shares > 2 and own >= max(len(rest) / shares, least)
        parts = []
        for edge in [number - 1] * (below >= least and (is_common or not is_edge)) + [number] * is_edge:
            edges.append(edge)
            parts.append([x for x in rest if x <= edge])
            rest = rest[len(parts[-1]) :]
        return parts, rest

    rest, untried, parts = sorted(numbers), [], True
    while parts and len(edges) < bins - 1 and len(set(rest)) > 1 and len(rest) >= 2 * least:
        parts, rest = cut(rest, bins - len(edges))
        untried += parts
    while untried and len(edges) < bins - 1 and least == 1:
        if len(set(part := untried.pop(0))) > 1:
            parts, upper = cut(part, 2)
            untried += [*parts, upper]
    return sorted(edges)


def joined_tree(views):
    """Put together the JSON views of one party of each column, or more."""
    nodes = defaultdict(dict)
    for view in views:
        for node in view["nodes"]:
            for key, value in node.items():
                assert nodes[node["id"]].setdefault(key, value) == value, f"views differ on {key}"

    def build(node):
        if not node["children"]:
            return node["label"]
        branches = zip(node["values"], node["children"], strict=True)
        return node["attribute"], node["label"], {value: build(nodes[child]) for value, child in branches}

    return build(nodes[0])
