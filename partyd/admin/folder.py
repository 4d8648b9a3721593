"""A member's folder: the usual names of its files, and its config, be it a party's or the coordinator's."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from partyd.base.errors import ConfigError
from partyd.base.files import write_atomically
from partyd.base.yaml_file import read_yaml
from partyd.config import PartyConfig, load_config
from partyd.grid.daemon_config import DaemonConfig
from partyd.grid.grid_file import Grid, load_grid
from partyd.grid.identity import COORDINATOR, Identity

GRID = "grid.yaml"
CA = "ca.pem"
CERTIFICATE = "certificate.pem"
KEY = "key.pem"
STATE = "state"


def config_name(name: str) -> str:
    return "coordinator.yaml" if name == COORDINATOR else "party.yaml"


@dataclass(frozen=True)
class Member:
    """A party or the coordinator, as its config file describes it."""

    name: str
    config: DaemonConfig
    path: Path

    @classmethod
    def load(cls, path: Path) -> Self:
        if {"party", "data", "policy"} & read_yaml(path, dict[str, Any]).keys():
            config = load_config(path)
            return cls(config.party, config, path)
        return cls(COORDINATOR, read_yaml(path, DaemonConfig), path)

    @property
    def identity(self) -> Identity:
        return Identity.of_daemon(self.name)

    def load_grid(self) -> Grid:
        return self.config.load_grid() if isinstance(self.config, PartyConfig) else load_grid(self.config.grid)


def read_file(path: Path) -> bytes:
    """A key, a request, a certificate or a grid file, none of which comes near a mebibyte."""
    try:
        with path.open("rb") as file:
            return file.read(1 << 20)
    except OSError as error:
        raise ConfigError(f"Cannot read {path}: {error.strerror}. Check the path.") from None


def refuse_existing(*paths: Path) -> None:
    for path in paths:
        if path.exists() or path.is_symlink():
            raise ConfigError(f"{path} exists already, and nothing was changed. Move it away, or write elsewhere.")


def write_new(files: dict[Path, bytes]) -> None:
    """Write all of these files or none, for their owner alone, and replace nothing."""
    refuse_existing(*files)
    written = []
    try:
        for path, content in files.items():
            write_atomically(path, content)
            written.append(path)
    except BaseException:
        for path in written:
            path.unlink()
        raise
