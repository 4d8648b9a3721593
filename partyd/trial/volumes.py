"""The one-shot setup of the compose grid: `python -m partyd.trial.volumes FOLDER` fills each member's volume."""

import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np

from partyd.base.errors import ConfigError, GridError
from partyd.base.files import write_atomically
from partyd.grid.identity import COORDINATOR
from partyd.table import ReadSettings
from partyd.trial import bank
from partyd.trial.pooled import read_pooled
from partyd.trial.split import write_grid

PORT = 7000
MEMBERS = [COORDINATOR, *(f"p{column}{layer}" for column in (1, 2, 3) for layer in (1, 2, 3))]

_FILLED = ".filled"


def fill_volumes(root: Path) -> str:
    """Cut the bank example into `root`/<member>. The first fifth of its customers are the new cases."""
    empty = [name for name in MEMBERS if not (root / name / _FILLED).exists()]
    if not empty:
        return "The volumes are set up already."
    if any((root / name / "state").exists() for name in MEMBERS):
        raise ConfigError(
            f"The volume of {empty[0]} is empty, and others have been used. "
            "Start afresh with `docker-compose down --volumes`, which deletes every model."
        )
    with tempfile.TemporaryDirectory() as scratch:
        bank.write_bank(Path(scratch, "bank.csv"))
        table = read_pooled(Path(scratch, "bank.csv"), ReadSettings(), bank.ID, bank.LABEL)
        new, old = np.split(np.arange(len(table.ids)), [len(table.ids) // 5])
        out = Path(scratch, "grid")
        write_grid(
            table.take(old),
            table.take(new),
            bank.ID,
            columns=3,
            layers=3,
            out=out,
            auto_join=False,
            address_of=lambda name: f"{name}:{PORT}",
            listen=f"0.0.0.0:{PORT}",
        )
        for name in MEMBERS:
            (root / name / _FILLED).unlink(missing_ok=True)
        for name in MEMBERS:
            shutil.copytree(out / name, root / name, dirs_exist_ok=True)
            write_atomically(root / name / _FILLED, b"")
    return f"Set up {len(MEMBERS)} volumes, and discarded the CA's key."


if __name__ == "__main__":
    try:
        print(fill_volumes(Path(sys.argv[1])))
    except GridError as error:
        sys.exit(f"Error: {error}")
