"""The config keys that a party and the coordinator have in common."""

import re
from pathlib import Path
from typing import Literal

from partyd.base.errors import ConfigError
from partyd.base.yaml_file import Section
from partyd.grid.grid_file import check_address

Pem = tuple[bytes, bytes, bytes]  # the trusted certificates, ours, and our key


class TlsFiles(Section, frozen=True, kw_only=True):
    ca: Path
    certificate: Path
    key: Path

    def read(self) -> Pem:
        """The trusted certificates, our certificate with its chain, and our key, as PEM in the order for gRPC."""
        ca, certificate, key = self.read_as_stored()
        if max(pem.count(b"BEGIN CERTIFICATE") for pem in (ca, certificate)) > 1:
            from partyd.grid.chains import arranged  # slow to load, and a grid's own CA has no chain

            ca, certificate = arranged(ca, certificate)
        return ca, certificate, key

    def read_as_stored(self) -> Pem:
        try:
            return self.ca.read_bytes(), self.certificate.read_bytes(), self.key.read_bytes()
        except OSError as error:
            raise ConfigError(f"Cannot read {error.filename}: {error.strerror}. Check the paths under `tls`.") from None


class MetricsConfig(Section, frozen=True, kw_only=True):
    listen: str
    names: bool = False  # whether a party's counts of drift name its models and attributes

    def __post_init__(self) -> None:
        check_address(self.listen)


class DaemonConfig(Section, frozen=True, kw_only=True):
    version: Literal[1]
    grid: Path
    tls: TlsFiles
    state: Path
    listen: str | None = None  # where to bind, if not the address in the grid file
    proxy: str | None = None  # an HTTP CONNECT proxy for calls to other daemons
    log: Literal["text", "json"] = "text"
    metrics: MetricsConfig | None = None

    def __post_init__(self) -> None:
        if self.listen is not None:
            check_address(self.listen)
        # gRPC would pass over any other form in silence, and dial directly.
        if self.proxy is not None and not re.fullmatch(r"http://([^@/\s]+@)?[^@/\s]+/?", self.proxy):
            raise ValueError("`proxy` is an HTTP CONNECT proxy; write it as http://proxy.example:3128")

    def local_address(self, listed: str) -> str:
        """Where this host's own commands reach the daemon, given its address in the grid file."""
        host, _, port = (self.listen or listed).rpartition(":")
        return f"{ {'0.0.0.0': '127.0.0.1', '[::]': 'localhost'}.get(host, host) }:{port}"
