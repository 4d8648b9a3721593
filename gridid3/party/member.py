"""What all of a party's methods start from."""

import os
from pathlib import Path

from partyd.base.errors import ConfigError
from partyd.config import PartyConfig, load_config

File = str | os.PathLike[str]


class Member:
    def __init__(self, config: File | None = None) -> None:
        if not (given := config or os.environ.get("PARTYD_CONFIG")):
            raise ConfigError("Give the path of this party's config file, or set PARTYD_CONFIG.")
        self.path = Path(given).expanduser().absolute()
        self.name = self._config.party

    def __repr__(self) -> str:
        return f"Party({str(self.path)!r})"

    @property
    def _config(self) -> PartyConfig:
        return load_config(self.path)
