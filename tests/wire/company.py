"""Certificates as a company's own CA might make them, and gRPC's verdict on them."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import grpc
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, ed448, ed25519
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat
from cryptography.x509.oid import ExtendedKeyUsageOID

from partyd.wire.channels import dial

NAME = "p11.party.gridid3"
CLIENT, SERVER = ExtendedKeyUsageOID.CLIENT_AUTH, ExtendedKeyUsageOID.SERVER_AUTH
_USAGES = (
    "digital_signature content_commitment key_encipherment data_encipherment key_agreement key_cert_sign crl_sign "
    "encipher_only decipher_only"
)


@dataclass
class Holder:
    key: object
    certificate: x509.Certificate


def usage(*allowed):
    return x509.KeyUsage(**{name: name in allowed for name in _USAGES.split()})


def purposes(*allowed):
    return x509.ExtendedKeyUsage(allowed)


def names(*hosts):
    return x509.SubjectAlternativeName([x509.DNSName(host) for host in hosts])


def make(name, issuer, extensions, key=None, days=(-1, 365), digest=None, padding=None, critical=()):
    key = key or ec.generate_private_key(ec.SECP256R1())
    subject = x509.Name.from_rfc4514_string(f"CN={name},O=Example Bank")
    signer, now = issuer.key if issuer else key, datetime.now(UTC)
    builder = (
        x509.CertificateBuilder()
        .subject_name(subject)
        .issuer_name(issuer.certificate.subject if issuer else subject)
        .public_key(key.public_key())
        .serial_number(x509.random_serial_number())
        .not_valid_before(now + timedelta(days[0]))
        .not_valid_after(now + timedelta(days[1]))
    )
    for extension in extensions.values():
        if extension is not None:
            builder = builder.add_extension(extension, critical=False)
    for extension in critical:
        builder = builder.add_extension(extension, critical=True)
    is_edwards = isinstance(signer, ed25519.Ed25519PrivateKey | ed448.Ed448PrivateKey)
    return Holder(key, builder.sign(signer, None if is_edwards else digest or hashes.SHA256(), rsa_padding=padding))


def ca(name, issuer=None, *, extensions=None, **how):
    usual = {"basic": x509.BasicConstraints(ca=True, path_length=None), "usage": usage("key_cert_sign", "crl_sign")}
    return make(name, issuer, usual | (extensions or {}), **how)


def leaf(issuer, name=NAME, *, extensions=None, **how):
    usual = {"names": names(name), "usage": usage("digital_signature"), "purposes": purposes(CLIENT, SERVER)}
    return make(name, issuer, usual | (extensions or {}), **how)


def pem(*holders):
    return b"".join(holder.certificate.public_bytes(Encoding.PEM) for holder in holders)


def key_pem(holder):
    return holder.key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption())


def shakes_hands(tls):
    """Whether a gRPC server and a caller that both use these files, as a daemon and its operator do, connect."""
    trusted, chain, key = tls.read()
    server = grpc.server(ThreadPoolExecutor(1))
    try:
        port = server.add_secure_port("127.0.0.1:0", grpc.ssl_server_credentials([(key, chain)], trusted, True))
    except RuntimeError:
        return False
    server.start()
    try:
        with dial("p11", f"127.0.0.1:{port}", tls) as channel:
            channel.unary_unary("/no/such")(b"", timeout=20)
    except grpc.RpcError as error:
        return error.code() == grpc.StatusCode.UNIMPLEMENTED
    finally:
        server.stop(0).wait()
