"""The certificate that a daemon has in use, and taking up a renewed one while it runs."""

import asyncio
import logging
import time
from collections.abc import Callable
from datetime import datetime
from typing import NamedTuple

from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat

from partyd.base.errors import ConfigError, GridError
from partyd.grid.chains import arranged, as_pem, path_to_trust
from partyd.grid.daemon_config import Pem, TlsFiles
from partyd.grid.identity import Identity
from partyd.wire.tls.certificates import check_stored, parse_certificates, parse_key

log = logging.getLogger(__name__)

_LOOK_SECONDS = 1
_RETRY_LOOKS = 30  # a refused file may become sound by itself, as one that is not valid yet does
_REMIND_SECONDS = 24 * 3600


class InUse(NamedTuple):
    stored: Pem
    pem: Pem  # in the order and the form that gRPC needs
    certificate: x509.Certificate
    expires: datetime
    ca_expires: datetime  # the first of those above it to do so

    @property
    def serial(self) -> int:
        return self.certificate.serial_number


class OwnCertificate:
    """The three files under `tls` count as one: all are taken up, or none."""

    def __init__(self, tls: TlsFiles, identity: Identity, is_revoked: Callable[[x509.Certificate], bool]) -> None:
        self._tls = tls
        self._identity = identity
        self._is_revoked = is_revoked
        self.in_use = self._checked(tls.read_as_stored())
        self.refusal: str | None = None  # why the files on disk are not in use
        self.on_renewal: list[Callable[[Pem], None]] = []
        self._seen: Pem | str | None = None  # at the last look: the files, or why they cannot be read
        self._looks = 0  # since that changed

    def _checked(self, stored: Pem) -> InUse:
        tls = self._tls
        check_stored(stored, tls, self._identity)
        # Written anew, since gRPC stumbles over forms that the checks take, and says so only in each handshake.
        trusted, given = parse_certificates(stored[0], tls.ca), parse_certificates(stored[1], tls.certificate)
        key = parse_key(stored[2], tls.key).private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption())
        leaf, *cas = path_to_trust(given, trusted) or given
        pem = (*arranged(as_pem(trusted), as_pem(given)), key)
        return InUse(stored, pem, leaf, leaf.not_valid_after_utc, min(ca.not_valid_after_utc for ca in cas))

    def look(self) -> None:
        """Files count once two looks find them the same, since a certificate and its key are not replaced at once."""
        try:
            found: Pem | str = self._tls.read_as_stored()
        except ConfigError as error:
            found = str(error)
        self._seen, self._looks = found, self._looks + 1 if found == self._seen else 0
        if found == self.in_use.stored:
            self.refusal = None
        elif self._looks % _RETRY_LOOKS == 1:
            try:
                self._take_up(found)
            except ConfigError as error:
                if str(error) != self.refusal:
                    log.error(f"keeping the earlier certificate, valid until {self.in_use.expires:%Y-%m-%d}: {error}")
                self.refusal = str(error)

    def _take_up(self, found: Pem | str) -> None:
        if isinstance(found, str):
            raise ConfigError(found)
        renewed = self._checked(found)
        if renewed.certificate != self.in_use.certificate and self._is_revoked(renewed.certificate):
            raise ConfigError(f"The certificate {self._tls.certificate} is revoked. Renew it with `partyd request`.")
        trusted, before = (set(parse_certificates(one.stored[0], self._tls.ca)) for one in (renewed, self.in_use))
        if before - trusted:
            log.warning(
                f"a CA was taken out of {self._tls.ca}. Restart the daemon to end the connections made under it"
            )
        self.in_use, self.refusal = renewed, None
        for tell in self.on_renewal:
            tell(renewed.pem)
        log.info(f"took up the files under `tls`: serial {renewed.serial:x}, valid until {renewed.expires:%Y-%m-%d}")

    async def watch(self) -> None:
        reminded = float("-inf")
        while True:
            try:
                if time.monotonic() - reminded > _REMIND_SECONDS:
                    reminded = time.monotonic()
                    self._remind()
                self.look()
            except Exception:  # whatever a file holds, the next one must still be taken up
                log.exception("cannot check the files under `tls`")
            await asyncio.sleep(_LOOK_SECONDS)

    def _remind(self) -> None:
        if self._is_revoked(self.in_use.certificate):
            log.error(
                f"the certificate in use, serial {self.in_use.serial:x}, is revoked, so its peers and its operator's "
                "commands are denied. Renew it with `partyd request`"
            )
        if self.refusal:
            log.error(f"still keeping the earlier certificate: {self.refusal}")
        try:
            for warning in check_stored(self.in_use.stored, self._tls, self._identity):
                log.warning(warning)
        except GridError as error:
            log.error(error)
