"""Python's side of a TLS handshake with a daemon, for `doctor` to look at each side's certificates."""

import ssl
import tempfile
from pathlib import Path
from typing import Any, cast

from cryptography import x509

from partyd.base.errors import ConfigError
from partyd.grid.chains import path_to_trust
from partyd.grid.daemon_config import TlsFiles
from partyd.wire.tls.certificates import parse_certificates


def own_context(tls: TlsFiles) -> ssl.SSLContext:
    """Presents the chain that gRPC would, and verifies nothing. Send nothing on its connections."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    context.set_alpn_protocols(["h2"])
    context.set_ciphers("DEFAULT:@SECLEVEL=0")  # which keys will do is for gRPC to say
    try:
        with tempfile.TemporaryDirectory() as folder:
            (chain := Path(folder, "chain.pem")).write_bytes(tls.read()[1])
            context.load_cert_chain(chain, tls.key, password="")
    except OSError as error:
        raise ConfigError(f"Cannot use {tls.certificate} with {tls.key}: {error.strerror}.") from None
    return context


def is_from_our_ca(secured: ssl.SSLSocket, tls: TlsFiles) -> bool:
    """Whether the certificates that the other side presented lead to one that we trust."""
    presented = cast(Any, secured)._sslobj.get_unverified_chain()  # it has a public name from Python 3.13 only
    chain = [x509.load_pem_x509_certificate(certificate.public_bytes().encode()) for certificate in presented]
    return path_to_trust(chain, parse_certificates(tls.read_as_stored()[0], tls.ca)) is not None
