"""Checking our own certificate, whose faults a failed handshake would not explain."""

from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric.types import PrivateKeyTypes
from cryptography.hazmat.primitives.serialization import load_pem_private_key

from partyd.base.errors import ConfigError
from partyd.grid.daemon_config import TlsFiles
from partyd.grid.identity import Identity

WARNING_DAYS = 30

_RENEW = "Renew it with `partyd request`."
_NEW_CA = "The grid needs a new CA, and every member a certificate from it."


def check_own(tls: TlsFiles, identity: Identity) -> list[str]:
    """Raise a `ConfigError` if peers would refuse these files as this identity. Otherwise return any warnings."""
    ca_pem, certificate_pem, key_pem = tls.read()
    certificate = parse_certificates(certificate_pem, tls.certificate)[0]
    warnings = check_certificate(certificate, tls.certificate, parse_certificates(ca_pem, tls.ca), tls.ca, identity)
    if certificate.public_key() != parse_key(key_pem, tls.key).public_key():
        raise ConfigError(
            f"The certificate {tls.certificate} does not match the key {tls.key}. "
            "Use the key that its request was made with, or ask for another with `partyd request`."
        )
    if tls.key.stat().st_mode & 0o077:
        warnings.append(f"The key {tls.key} is readable by others. Run `chmod 600` on it.")
    return warnings


def check_certificate(
    certificate: x509.Certificate, path: Path, cas: list[x509.Certificate], ca_path: Path, identity: Identity
) -> list[str]:
    """The checks of `check_own` that need no key."""
    issuer = issuer_of(certificate, cas)
    if issuer is None:
        raise ConfigError(f"The certificate {path} is from another CA than {ca_path}. Have the grid's CA sign it.")
    holder = common_name(certificate)
    if holder != identity.common_name or holder not in dns_names(certificate):
        raise ConfigError(
            f"The certificate {path} is for another identity, {holder!r}, and lacks the name {identity.common_name}. "
            "Check `party` and the paths under `tls`."
        )
    return [
        *_check_dates(issuer, f"The CA certificate {ca_path}", _NEW_CA),
        *_check_dates(certificate, f"The certificate {path}", _RENEW),
    ]


def _check_dates(certificate: x509.Certificate, subject: str, mend: str) -> list[str]:
    now, start, end = datetime.now(UTC), certificate.not_valid_before_utc, certificate.not_valid_after_utc
    if now < start:
        raise ConfigError(f"{subject} is not valid yet: it starts at {start:%Y-%m-%d %H:%M} UTC. Check the clock.")
    if now > end:
        raise ConfigError(f"{subject} has expired, at {end:%Y-%m-%d %H:%M} UTC. {mend}")
    if end - now < timedelta(days=WARNING_DAYS):
        return [f"{subject} expires on {end:%Y-%m-%d}, in under {(end - now).days + 1} day(s). {mend}"]
    return []


def issuer_of(certificate: x509.Certificate, cas: list[x509.Certificate]) -> x509.Certificate | None:
    for ca in cas:
        try:
            certificate.verify_directly_issued_by(ca)
        except (ValueError, TypeError, InvalidSignature, UnsupportedAlgorithm):
            continue
        return ca
    return None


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
