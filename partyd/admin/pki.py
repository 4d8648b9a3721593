"""Keys, signing requests and certificates, on P-256. Nothing here touches a file."""

import hashlib
import ipaddress
import secrets
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import Self

from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.asymmetric.types import CertificatePublicKeyTypes
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat, PublicFormat
from cryptography.x509.oid import ExtendedKeyUsageOID

from partyd.base.errors import ConfigError
from partyd.grid.identity import DOMAIN, Identity

CA_DAYS = 3650
CERTIFICATE_DAYS = 365
_CLOCK_SKEW = timedelta(hours=1)

Key = ec.EllipticCurvePrivateKey


def new_key() -> Key:
    return ec.generate_private_key(ec.SECP256R1())


def new_request(key: Key, identity: Identity) -> x509.CertificateSigningRequest:
    """The extensions are for a company's CA, which may copy them."""
    request = (
        x509.CertificateSigningRequestBuilder()
        .subject_name(_name(identity.common_name))
        .add_extension(x509.SubjectAlternativeName([x509.DNSName(identity.common_name)]), critical=False)
        .add_extension(_key_usage(is_ca=False), critical=True)
        .add_extension(_purposes(identity), critical=False)
    )
    return request.sign(key, hashes.SHA256())


def pem(item: Key | x509.Certificate | x509.CertificateSigningRequest) -> bytes:
    if isinstance(item, Key):
        return item.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption())
    return item.public_bytes(Encoding.PEM)


def fingerprint(key: CertificatePublicKeyTypes) -> str:
    """128 bits of the public key's hash, for two operators to read to each other."""
    return hashlib.sha256(key.public_bytes(Encoding.DER, PublicFormat.SubjectPublicKeyInfo)).digest()[:16].hex("-", 2)


@dataclass(frozen=True)
class Authority:
    """A grid's CA. Certificates start now unless `not_before` is given, and end at `not_after`."""

    key: Key = field(repr=False)
    certificate: x509.Certificate

    @classmethod
    def create(cls, *, not_before: datetime | None = None, not_after: datetime | None = None) -> Self:
        key = new_key()
        # With a name of its own, TLS reports another grid's certificate as such, and not as a bad signature.
        name = _name(f"{DOMAIN} CA {secrets.token_hex(6)}")
        certificate = (
            _draft(name, name, key.public_key(), not_before, not_after or in_days(CA_DAYS))
            .add_extension(x509.BasicConstraints(ca=True, path_length=0), critical=True)
            .add_extension(_key_usage(is_ca=True), critical=True)
        )
        return cls(key, certificate.sign(key, hashes.SHA256()))

    def sign(
        self,
        request: x509.CertificateSigningRequest,
        identity: Identity,
        address: str | None = None,
        *,
        not_before: datetime | None = None,
        not_after: datetime | None = None,
    ) -> x509.Certificate:
        """Certify the request's key as this identity, at this address. Nothing else is taken from the request."""
        key = request.public_key()
        if not (isinstance(key, ec.EllipticCurvePublicKey) and isinstance(key.curve, ec.SECP256R1)):
            raise ConfigError(f"The request of {identity} is not for a P-256 key. Make one with `partyd request`.")
        if not request.is_signature_valid:
            raise ConfigError(f"The request of {identity} is not signed by its own key. Ask for a fresh copy.")
        names: list[x509.GeneralName] = [x509.DNSName(identity.common_name)]
        if identity.is_daemon and address:
            names.append(_host_name(address))
        end = min(not_after or in_days(CERTIFICATE_DAYS), self.certificate.not_valid_after_utc)
        certificate = (
            _draft(_name(identity.common_name), self.certificate.subject, key, not_before, end)
            .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
            .add_extension(_key_usage(is_ca=False), critical=True)
            .add_extension(_purposes(identity), critical=False)
            .add_extension(x509.SubjectAlternativeName(names), critical=False)
            .add_extension(x509.AuthorityKeyIdentifier.from_issuer_public_key(self.key.public_key()), critical=False)
        )
        return certificate.sign(self.key, hashes.SHA256())

    def issue(
        self,
        identity: Identity,
        address: str | None = None,
        *,
        not_before: datetime | None = None,
        not_after: datetime | None = None,
    ) -> tuple[Key, x509.Certificate]:
        """A new key and its certificate, for a trial grid, where one person holds every key."""
        key = new_key()
        return key, self.sign(new_request(key, identity), identity, address, not_before=not_before, not_after=not_after)


def in_days(days: float) -> datetime:
    return datetime.now(UTC) + timedelta(days=days)


def _name(common_name: str) -> x509.Name:
    return x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, common_name)])


def _host_name(address: str) -> x509.GeneralName:
    host = address.rpartition(":")[0].strip("[]").rstrip(".").lower()
    if f".{host}".endswith(f".{DOMAIN}"):
        raise ConfigError(
            f"The address {address} is under .{DOMAIN}, where a name is an identity, so its holder could pose as "
            "another member. Put the daemon's real host name or IP address in the grid file."
        )
    try:
        return x509.IPAddress(ipaddress.ip_address(host))
    except ValueError:
        return x509.DNSName(host)


def _draft(
    subject: x509.Name, issuer: x509.Name, key: ec.EllipticCurvePublicKey, start: datetime | None, end: datetime
) -> x509.CertificateBuilder:
    return (
        x509.CertificateBuilder()
        .subject_name(subject)
        .issuer_name(issuer)
        .public_key(key)
        .serial_number(x509.random_serial_number())
        .not_valid_before(start or min(datetime.now(UTC), end) - _CLOCK_SKEW)
        .not_valid_after(end)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key), critical=False)
    )


def _purposes(identity: Identity) -> x509.ExtendedKeyUsage:
    serving = [ExtendedKeyUsageOID.SERVER_AUTH] if identity.is_daemon else []
    return x509.ExtendedKeyUsage([ExtendedKeyUsageOID.CLIENT_AUTH, *serving])


def _key_usage(*, is_ca: bool) -> x509.KeyUsage:
    return x509.KeyUsage(
        digital_signature=not is_ca,
        key_cert_sign=is_ca,
        crl_sign=is_ca,
        content_commitment=False,
        key_encipherment=False,
        data_encipherment=False,
        key_agreement=False,
        encipher_only=False,
        decipher_only=False,
    )
