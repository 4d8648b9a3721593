"""The CA's folder: its key, the master copy of the grid file, and the record of what it has signed."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Self

import msgspec
from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm

from partyd.admin import pki
from partyd.admin.folder import CA, GRID, read_file, refuse_existing, write_new
from partyd.admin.grid_edit import add_revoked
from partyd.base import files
from partyd.base.checksum import with_checksum
from partyd.base.errors import ConfigError
from partyd.base.runtime import require_linux
from partyd.grid.grid_file import load_grid
from partyd.grid.identity import COORDINATOR, Identity
from partyd.wire.tls.certificates import WARNING_DAYS, common_name, parse_certificates, parse_key

CA_KEY = "ca-key.pem"
LEDGER = "issued.json"


class Issued(msgspec.Struct, kw_only=True):
    member: str  # a party or the coordinator
    client: str | None  # if it is for a client of that party
    serial: str  # in hex
    fingerprint: str
    expires: datetime
    revoked: bool = False
    monitor: bool = False  # if it is for reading that member's metrics

    @classmethod
    def of(cls, certificate: x509.Certificate, identity: Identity) -> Self:
        return cls(
            member=identity.party or identity.name,
            client=identity.name if identity.role == "client" else None,
            monitor=identity.role == "monitor",
            serial=f"{certificate.serial_number:x}",
            fingerprint=pki.fingerprint(certificate.public_key()),
            expires=certificate.not_valid_after_utc,
        )

    @property
    def holder(self) -> str:
        if self.monitor:
            return f"the monitor of {self.member}"
        return f"client {self.client} of {self.member}" if self.client else self.member

    @property
    def state(self) -> str:
        if self.revoked:
            return "revoked"
        if self.expires < datetime.now(UTC):
            return "expired"
        return "expiring" if self.expires < pki.in_days(WARNING_DAYS) else "valid"


class Ledger(msgspec.Struct, kw_only=True):
    version: int = files.FORMAT_VERSION
    certificates: list[Issued] = []
    removed: list[str] = []  # parties, whose names are never signed for again


class CaFolder:
    def __init__(self, folder: Path) -> None:
        if not (folder / CA_KEY).exists():
            raise ConfigError(f"{folder.absolute()} holds no CA. Name its folder with --dir, or run `partyd ca init`.")
        self.folder = folder
        self.grid = folder / GRID

    @classmethod
    def create(cls, folder: Path, authority: pki.Authority, ledger: Ledger | None = None) -> Self:
        write_new(
            {
                folder / CA_KEY: pki.pem(authority.key),
                folder / CA: pki.pem(authority.certificate),
                folder / LEDGER: with_checksum(msgspec.json.encode(ledger or Ledger()) + b"\n"),
            }
        )
        return cls(folder)

    def authority(self) -> pki.Authority:
        key = parse_key(read_file(self.folder / CA_KEY), self.folder / CA_KEY)
        certificate = parse_certificates(read_file(self.folder / CA), self.folder / CA)[0]
        if not isinstance(key, pki.Key) or key.public_key() != certificate.public_key():
            raise ConfigError(f"{self.folder / CA_KEY} is not the key of {CA}. Restore both from a backup.")
        if certificate.not_valid_after_utc < datetime.now(UTC):
            raise ConfigError("This CA has expired. Make another in a new folder, with `partyd ca init`.")
        return pki.Authority(key, certificate)

    def ledger(self) -> Ledger:
        return files.load(self.folder / LEDGER, Ledger)

    def sign(
        self, identity: Identity, request_path: Path, out: Path, *, days: int, fingerprint: str | None = None
    ) -> Issued:
        """Write a certificate to `out`, if the request is this member's and the grid file lists that member."""
        grid, member = load_grid(self.grid), identity.party or identity.name
        if member not in [COORDINATOR, *grid.members]:
            raise ConfigError(f"{self.grid} does not list {member!r}. Add it there, or check the name.")
        request = _read_request(request_path, identity, fingerprint)
        refuse_existing(out)
        with self._changing() as ledger:
            if member in ledger.removed:
                raise ConfigError(f"{member} was removed from this grid. Its replacement takes a new name.")
            key = pki.fingerprint(request.public_key())
            if any(issued.revoked and issued.fingerprint == key for issued in ledger.certificates):
                raise ConfigError(f"The key of {request_path} was revoked. Ask for a new one: `partyd request`.")
            certificate = self.authority().sign(request, identity, grid.address(member), not_after=pki.in_days(days))
            ledger.certificates.append(Issued.of(certificate, identity))
        write_new({out: pki.pem(certificate)})  # only now, so that no certificate exists that cannot be revoked
        return ledger.certificates[-1]

    def revoke(self, member: str, *, client: str | None = None, serial: str | None = None) -> list[Issued]:
        """Revoke one certificate, one client's, or else all of a member's and its clients', which removes a party."""
        with self._changing() as ledger:
            chosen = [
                issued
                for issued in ledger.certificates
                if issued.member == member
                and client in (None, issued.client)
                and (serial is None or serial.lower().replace(":", "").lstrip("0") == issued.serial)
            ]
            if not chosen:
                raise ConfigError(f"This CA signed no such certificate for {member!r}. See `partyd ca list`.")
            for issued in chosen:
                issued.revoked = True
            if client is None and serial is None and member not in [COORDINATOR, *ledger.removed]:
                ledger.removed.append(member)
            add_revoked(self.grid, [issued.serial for issued in ledger.certificates if issued.revoked])
        return chosen

    @contextmanager
    def _changing(self) -> Iterator[Ledger]:
        require_linux("Signing or revoking")
        import fcntl

        lock = os.open(self.folder, os.O_RDONLY)
        try:
            fcntl.flock(lock, fcntl.LOCK_EX)
            ledger = self.ledger()
            yield ledger
            files.store(self.folder / LEDGER, ledger)
        finally:
            os.close(lock)


def _read_request(path: Path, identity: Identity, fingerprint: str | None) -> x509.CertificateSigningRequest:
    try:
        request = x509.load_pem_x509_csr(read_file(path))
        claimed, found = common_name(request), pki.fingerprint(request.public_key())
    except (ValueError, x509.InvalidVersion, UnsupportedAlgorithm):
        raise ConfigError(f"{path} is not a signing request. Ask the member for its .csr file.") from None
    if claimed != identity.common_name:
        raise ConfigError(
            f"{path} asks for the name {claimed!r}, not {identity.common_name}. "
            "Check who sent it, and --client or --monitor."
        )
    if fingerprint is not None and fingerprint.lower().replace("-", "") != found.replace("-", ""):
        raise ConfigError(f"The key in {path} has another fingerprint, {found}. Ask {identity} for its request again.")
    return request
