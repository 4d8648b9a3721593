"""Checking our own certificate, whose faults a failed handshake would not explain."""

import os
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric.types import PrivateKeyTypes
from cryptography.hazmat.primitives.serialization import load_pem_private_key

from partyd.base.errors import ConfigError
from partyd.grid.chains import leaf_of, path_to_trust
from partyd.grid.daemon_config import Pem, TlsFiles
from partyd.grid.identity import Identity
from partyd.wire.tls.rules import faults_of

WARNING_DAYS = 30

_RENEW = "Renew it with `partyd request`."
_NEW_CA = "Add its renewal to that file. Failing that, the grid needs a new CA, and every member a certificate from it."
_NEW_INTERMEDIATE = "Ask the CA for its present chain, and run `partyd install` on that."


def check_own(tls: TlsFiles, identity: Identity) -> list[str]:
    """Raise a `ConfigError` if peers would refuse these files as this identity. Otherwise return any warnings."""
    return check_stored(tls.read_as_stored(), tls, identity)


def check_stored(stored: Pem, tls: TlsFiles, identity: Identity) -> list[str]:
    """`check_own`, for what those files held when they were read."""
    ca_pem, certificate_pem, key_pem = stored
    given = parse_certificates(certificate_pem, tls.certificate)
    warnings = check_certificate(given, tls.certificate, parse_certificates(ca_pem, tls.ca), tls.ca, identity)
    if leaf_of(given).public_key() != parse_key(key_pem, tls.key).public_key():
        raise ConfigError(
            f"The certificate {tls.certificate} does not match the key {tls.key}. "
            "Use the key that its request was made with, or ask for another with `partyd request`."
        )
    with suppress(OSError):  # the file may be gone by now
        if os.name == "posix" and _is_open_to_others(tls.key):
            warnings.append(f"The key {tls.key} is readable by others. Run `chmod 600` on it.")
    return warnings


def _is_open_to_others(key: Path) -> bool:
    """Kubernetes mounts a secret as root's, and a daemon that is not root can read it only by its group."""
    facts = key.stat()
    is_lent = facts.st_uid == 0 and os.geteuid() != 0
    return bool(facts.st_mode & (0o037 if is_lent else 0o077))


def check_certificate(
    given: list[x509.Certificate], path: Path, cas: list[x509.Certificate], ca_path: Path, identity: Identity
) -> list[str]:
    """The checks of `check_own` that need no key. `given` is a certificate and its issuers, in any order."""
    try:
        chain = path_to_trust(given, cas)
        if chain is None:
            raise ConfigError(
                f"The certificate {path} is from another CA than {ca_path}, or lacks an intermediate. "
                f"Its issuer is {leaf_of(given).issuer.rfc4514_string()}. "
                "Have the grid's CA sign it, or append the certificate of each CA between the two."
            )
        _check_names(chain[0], path, identity)
        fault = next(faults_of(chain, cas, serves=identity.is_daemon), None)
    except (ValueError, x509.DuplicateExtension, x509.UnsupportedGeneralNameType) as error:
        fault = f"it or its CA has a malformed field ({error}). Ask the CA for another"
    if fault or chain is None:
        raise ConfigError(f"The certificate {path} cannot be used: {fault}.")
    warnings = []
    for ca in chain[1:]:
        place, mend = (ca_path, _NEW_CA) if ca in cas else (path, _NEW_INTERMEDIATE)
        warnings += _check_dates(ca, f"The CA certificate {ca.subject.rfc4514_string()} in {place}", mend)
    return warnings + _check_dates(chain[0], f"The certificate {path}", _RENEW)


def _check_names(certificate: x509.Certificate, path: Path, identity: Identity) -> None:
    holder = common_name(certificate)
    if holder != identity.common_name:
        raise ConfigError(
            f"The certificate {path} is for another identity, {holder!r}, and lacks the name {identity.common_name}. "
            "Check `party` and the paths under `tls`."
        )
    if identity.is_daemon and holder not in dns_names(certificate):
        raise ConfigError(
            f"The certificate {path} lacks the name {holder} among its alternative names. "
            f"Ask the CA for one with `subjectAltName = DNS:{holder}`."
        )


def _check_dates(certificate: x509.Certificate, subject: str, mend: str) -> list[str]:
    now, start, end = datetime.now(UTC), certificate.not_valid_before_utc, certificate.not_valid_after_utc
    if now < start:
        raise ConfigError(f"{subject} is not valid yet: it starts at {start:%Y-%m-%d %H:%M} UTC. Check the clock.")
    if now > end:
        raise ConfigError(f"{subject} has expired, at {end:%Y-%m-%d %H:%M} UTC. {mend}")
    if end - now < timedelta(days=WARNING_DAYS):
        return [f"{subject} expires on {end:%Y-%m-%d}, in under {(end - now).days + 1} day(s). {mend}"]
    return []


def serial_of(pem: bytes) -> int:
    return x509.load_pem_x509_certificate(pem).serial_number


def common_name(signed: x509.Certificate | x509.CertificateSigningRequest) -> str:
    names = signed.subject.get_attributes_for_oid(x509.NameOID.COMMON_NAME)
    return str(names[0].value) if len(names) == 1 else ""


def dns_names(certificate: x509.Certificate) -> list[str]:
    try:
        names = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName)
    except x509.ExtensionNotFound:
        return []
    return names.value.get_values_for_type(x509.DNSName)


def parse_certificates(pem: bytes, path: Path) -> list[x509.Certificate]:
    try:
        return x509.load_pem_x509_certificates(pem)
    except (ValueError, x509.InvalidVersion):
        raise ConfigError(f"{path} is unreadable as a PEM certificate. Check the path, or get a fresh copy.") from None


def parse_key(pem: bytes, path: Path) -> PrivateKeyTypes:
    try:
        return load_pem_private_key(pem, password=None)
    except (ValueError, TypeError, UnsupportedAlgorithm):
        raise ConfigError(f"{path} is unreadable as a PEM key without a passphrase. Check the path.") from None
