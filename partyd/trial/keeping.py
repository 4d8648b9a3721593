"""Running a demo's grid again after its training, with an offer for someone to decide on."""

import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import yaml

from partyd.base.files import write_atomically
from partyd.grid.identity import COORDINATOR
from partyd.model.model import Model
from partyd.terms.session import flag_words
from partyd.trial.processes import RunningGrid

OFFER = "demo-again"

_PURPOSE = "Train the demo's model again, to try the console"


@contextmanager
def with_an_offer(folder: Path, view: Model) -> Iterator[Path]:
    """The party of this view joins nothing unasked meanwhile. Yields its config."""
    grid = RunningGrid(folder)
    path = grid.config(view.party)
    settings = yaml.safe_load(original := path.read_bytes())
    settings["policy"]["auto_join"] = False
    write_atomically(path, yaml.safe_dump(settings, sort_keys=False).encode())
    try:
        with grid:
            words = [*flag_words(view.options), "--purpose", _PURPOSE, "--join-timeout", str(7 * 86_400)]
            grid.spawn(grid.command(COORDINATOR, "train", OFFER, *words), subprocess.DEVNULL, subprocess.DEVNULL)
            yield path
    finally:
        write_atomically(path, original)
