"""One layer of four parties in which each role falls to another party, and nobody allows training rows.

p11 owns the root, p21 the nodes under one of its branches, p31 no node, and p41 the leaves.
"""

from contextlib import contextmanager

from tests.support.daemons import Grid, edit_yaml

HEADER = ["a", "b", "c", "d", "class"]
KINDS = [["x", "u", "yes"], ["x", "v", "yes"], ["y", "u", "no"], ["y", "v", "maybe"]]


def people(prefix, count):
    return {f"{prefix}{n}": [*KINDS[n % 4][:2], "same", "same", KINDS[n % 4][2]] for n in range(count)}


ROWS, RECORDS = people("t", 16), people("r", 8)
LABELS = {record: row[-1] for record, row in (ROWS | RECORDS).items()}
SHORT = [record for record, row in RECORDS.items() if row[0] == "x"]  # these pass p21 by
LONG = [record for record in RECORDS if record not in SHORT]
# In one party's training file only, and so not trained on.
OUTSIDERS = {"p21": ["only-p21", "u"], "p41": ["only-p41", "same", "no"]}


def policy(**classify):
    return {"policy": {"auto_join": True, "classify": classify}}


@contextmanager
def running_layer(folder):
    grid = Grid.split(folder, 4, 1, header=HEADER, rows=ROWS, records=RECORDS)
    for party in grid.parties:
        edit_yaml(grid.config(party), **policy())
    for party, row in OUTSIDERS.items():
        grid.rewrite(party, "data.csv", lambda rows, row=row: [*rows, row])
    grid.originals = {path: path.read_bytes() for path in grid.originals}
    with grid:
        yield grid
