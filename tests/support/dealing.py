"""A trial grid in which each column is one organisation, whose parties all read the same whole files."""

import msgspec
import yaml

from partyd.config import share_of
from partyd.grid.grid_file import load_grid


def deal_by_rule(folder):
    """Change what `split` wrote into such a grid."""
    described = msgspec.to_builtins(load_grid(folder / "ca/grid.yaml")) | {"dealing": "sha256", "judges": None}
    described["version"] = 2
    for seat in described["parties"]:
        seat["organisation"] = f"firm{seat['column']}"
    for copy in folder.glob("*/grid.yaml"):
        copy.write_text(yaml.safe_dump(described))
    grid = load_grid(folder / "ca/grid.yaml")
    for column in range(1, grid.columns + 1):
        for name in ("data.csv", "records.csv"):
            files = [path for party in grid.column(column) if (path := folder / party / name).exists()]
            parts = [path.read_bytes().partition(b"\n") for path in files]
            for path in files:
                path.write_bytes(parts[0][0] + b"\n" + b"".join(body for _, _, body in parts))
    for party in grid.names:
        config = yaml.safe_load((path := folder / party / "party.yaml").read_text())
        config["data"]["share"] = msgspec.to_builtins(share_of(grid, party))
        path.write_text(yaml.safe_dump(config))
    return grid
