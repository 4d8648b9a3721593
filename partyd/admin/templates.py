"""The commented config that `partyd init` writes, with cautious defaults."""

from dataclasses import dataclass
from pathlib import Path

import yaml

from partyd.admin.folder import CA, CERTIFICATE, GRID, KEY, STATE
from partyd.grid.identity import COORDINATOR
from partyd.table.share import Share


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
  # Sessions outside these bounds are refused. A leaf of a few rows describes those few people.
  # protocols: [sealed]
  # min_rows: 20
  # max_depth: 6
  max_trees: 1000
  # Each bin's edge is some row's number, so thin bins give many numbers away. The rows count over all layers.
  max_bins: 64
  min_bin_rows: 10
  # Unless this names boost, `auto_join` does not join boosting, and `min_rows` refuses it.
  # learners: [id3, boost]
  # The terms for building a model that disclose something. `auto_join` joins only those that this names, and once it
  # is set the others are refused. Also: weighted, monotone and keep_unmatched.
  # terms: [validation, early_stopping, seed, sample_tests]
  # Matches IDs some 30 times faster, if every party of the layer allows it. Its price: one party of the layer learns
  # which IDs are shared even if `min_overlap` or `min_overlap_rows` then refuses the session.
  quick_alignment: false
  classify:
    # Classifying the training rows gives away their labels.
    training_rows: false
    # Every answer tells something of the tree and of the record. The rates count for each asker or client.
    max_ids: 1000
    ids_per_hour: 10000
    requests_per_minute: 600
    # Who may ask. By default: every party of this layer, and each client with a certificate for this party.
    # `[]` means nobody.
    # askers: []
    # clients: []
"""

_HELPER_POLICY = """\
# A helper has no table, and only holds shares.
policy:
  # It takes part in no session until an operator has read the terms and run `partyd join`.
  auto_join: false
  # learners: [id3, boost]
  # terms: [validation, early_stopping, seed, sample_tests]
"""


def config_text(name: str, table: OwnTable | None, share: Share | None = None) -> str:
    if name == COORDINATOR:
        return _DAEMON
    if table is None:
        return "\n".join([_DAEMON, f"party: {_quoted(name)}", "", _HELPER_POLICY])
    data = [
        "  # `partyd check` shows how the file is read. Every other column in it is an attribute.",
        f"  file: {_quoted(table.file)}",
        f"  id: {_quoted(table.id) if isinstance(table.id, str) else _listed(table.id)}",
        *([f"  label: {_quoted(table.label)}"] if table.label is not None else []),
        "  # New cases to classify.",
        f"  records: {_quoted(table.records)}" if table.records else "  # records: records.csv",
        *([f"  share: {share}  # the grid file deals IDs to layers, and other rows are passed over"] if share else []),
    ]
    return "\n".join([_DAEMON, f"party: {_quoted(name)}", "", "data:", *data, "", _POLICY])


def _listed(names: list[str]) -> str:
    return f"[{', '.join(map(_quoted, names))}]"


def _quoted(value: object) -> str:
    return yaml.safe_dump(str(value), default_style='"', allow_unicode=True, width=1 << 20).strip()
