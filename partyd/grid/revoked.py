"""The grid file's `revoked` list. An entry is a serial number in hex, or `SERIAL from ISSUER` for one CA's alone."""

import functools
import logging
import re
from collections.abc import Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cryptography import x509

log = logging.getLogger(__name__)

Parts = frozenset[tuple[str, str]]  # of a CA's name, such as its CN and its O


class Revoked:
    def __init__(self, entries: Iterable[str]) -> None:
        self._issuers: dict[int, set[Parts]] = {}  # by serial. With no parts, an entry fits every CA
        for entry in entries:
            if not (found := re.fullmatch("([0-9a-fA-F]+)(?: from (.+))?", entry)):
                raise ValueError("`revoked` lists serial numbers in hex, each alone or as in `1f from CN=Bank CA`")
            self._issuers.setdefault(int(found[1], 16), set()).add(_parse(found[2]) if found[2] else frozenset())

    def __bool__(self) -> bool:
        return bool(self._issuers)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Revoked) and self._issuers == other._issuers

    @property
    def names_issuers(self) -> bool:
        return any(map(any, self._issuers.values()))

    def __contains__(self, certificate: "x509.Certificate") -> bool:
        """An entry may leave out parts of its CA's name. That can only bar more."""
        if not (listed := self._issuers.get(certificate.serial_number)):
            return False
        if frozenset() in listed or any(parts <= _parts(certificate.issuer) for parts in listed):
            return True
        _tell_once(certificate.serial_number, certificate.issuer.rfc4514_string())
        return False


def _parse(name: str) -> Parts:
    from cryptography import x509  # slow to load, and every command reads the grid file

    try:
        return _parts(x509.Name.from_rfc4514_string(name, {"emailAddress": x509.NameOID.EMAIL_ADDRESS}))
    except ValueError:
        raise ValueError(
            f"{name[:200]!r} under `revoked` is not a CA's name. Write it as in `1f from CN=Bank CA,O=Bank`"
        ) from None


def _parts(name: "x509.Name") -> Parts:
    return frozenset((part.oid.dotted_string, " ".join(str(part.value).casefold().split())) for part in name)


@functools.lru_cache(1024)
def _tell_once(serial: int, issuer: str) -> None:
    """A misspelt issuer would otherwise revoke nothing, with no word."""
    log.warning(f"accepting serial {serial:x} from {issuer!r}: `revoked` lists that serial only for another issuer")
