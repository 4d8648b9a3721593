"""The commented config that `partyd init` writes, with cautious defaults."""

from dataclasses import dataclass
from pathlib import Path

import yaml

from partyd.admin.bounds import class_parties
from partyd.admin.folder import CA, CERTIFICATE, GRID, KEY, STATE
from partyd.config import share_of
from partyd.grid.grid_file import Grid
from partyd.grid.identity import COORDINATOR


@dataclass(frozen=True)
class OwnTable:
    """What a party says of its data. Paths are as the config will have them."""

    file: Path
    id: str | list[str]
    label: str | None = None
    records: Path | None = None


_DAEMON = f"""\
# Paths are relative to this file. `partyd doctor` checks it.
version: 1
grid: {GRID}
state: {STATE}
tls:
  ca: {CA}
  certificate: {CERTIFICATE}
  key: {KEY}  # never leaves this folder

# Where to bind, if this host does not have the address in the grid file, as behind NAT.
# listen: 0.0.0.0:7000
"""

_POLICY = """\
policy:
  # Nothing is trained on this table until an operator has read the terms and run `partyd join`.
  auto_join: false
  # Sessions outside these bounds are refused. `auto_join` would join both of these learners.
  learners: [id3, boost]
  # protocols: [sealed]
  # max_depth: 6
  max_trees: 1000
  # An ID3 leaf of a few rows gives away those people's labels.
  min_leaf_rows: 20
  # A boosted leaf of a few rows does too, unless --l2 shrinks it.
  min_l2: 1
  # With a value or a test for each person, another column can single people out. This bounds how many.
  max_other_tests: 1000
  # Each bin's edge is some row's number, so thin bins give many numbers away. The rows count over all layers.
  max_bins: 64
  min_bin_rows: 10
  # The terms for building a model that disclose something. `auto_join` joins only those that this names, and once it
  # is set the others are refused. Also: weighted, monotone, keep_unmatched and explain.
  # terms: [validation, early_stopping, seed, sample_tests]
  # Matches IDs some 30 times faster, if every party of the layer allows it. Its price: one party of the layer learns
  # which IDs are shared even if `min_overlap` or `min_overlap_rows` then refuses the session.
  quick_alignment: false
  classify:
    # Classifying the training rows gives away their labels.
    training_rows: false
    # One answer can give away an attribute of ours, and each repeat with a changed record another. For 30 days.
    repeats_per_id: 4
    # This party's clients that may ask. By default each with a certificate, and `[]` means none.
    # clients: []
"""

_ANSWERING = """\
    # Only the label's holder may ask. Any other party could read training labels, and would get the scores.
    askers: {askers}
    # `[label]` gives no scores, and so refuses --validation too.
    answers: [label, score]
    # Coarser scores tell less of each person, and rank people less finely.
    # margin_step: 0.25
    # Every answer tells something of the model and of the record. The rates count for each asker or client.
    max_ids: 1000
    ids_per_hour: 10000
    requests_per_minute: 600
"""

_LABEL_NOISE = [
    "  # Train on randomized labels. Nothing else bounds what a partner can learn of each. It costs some accuracy.",
    "  # label_epsilon: 2",
]

_HELPER_POLICY = """\
# A helper has no table, and only holds shares.
policy:
  # It takes part in no session until an operator has read the terms and run `partyd join`.
  auto_join: false
  # learners: [id3, boost]
  # terms: [validation, early_stopping, seed, sample_tests]
  max_trees: 1000
  # Where one organisation holds a whole layer, only the helpers can bound its questions.
  classify:
"""


def config_text(name: str, table: OwnTable | None, grid: Grid) -> str:
    if name == COORDINATOR:
        return _DAEMON
    answering = _ANSWERING.format(askers=_listed(class_parties(grid, name)))
    if table is None:
        return "\n".join([_DAEMON, f"party: {_quoted(name)}", "", _HELPER_POLICY + answering])
    share = share_of(grid, name)
    data = [
        "  # `partyd check` shows how the file is read. Every other column in it is an attribute.",
        f"  file: {_quoted(table.file)}",
        f"  id: {_quoted(table.id) if isinstance(table.id, str) else _listed(table.id)}",
        *([f"  label: {_quoted(table.label)}", *_LABEL_NOISE] if table.label is not None else []),
        "  # New cases to classify.",
        f"  records: {_quoted(table.records)}" if table.records else "  # records: records.csv",
        *([f"  share: {share}  # the grid file deals IDs to layers, and other rows are passed over"] if share else []),
    ]
    return "\n".join([_DAEMON, f"party: {_quoted(name)}", "", "data:", *data, "", _POLICY + answering])


def _listed(names: list[str]) -> str:
    return f"[{', '.join(map(_quoted, names))}]"


def _quoted(value: object) -> str:
    return yaml.safe_dump(str(value), default_style='"', allow_unicode=True, width=1 << 20).strip()
