"""Which certificate another daemon presents. gRPC does not tell a caller, so this makes a handshake of its own."""

import asyncio
import base64
import socket
import ssl
import tempfile
from contextlib import suppress
from itertools import zip_longest
from urllib.parse import unquote, urlsplit

from cryptography import x509

from partyd.base.errors import Unreachable
from partyd.base.tasks import first_to_succeed
from partyd.grid.daemon_config import DaemonConfig, Pem
from partyd.grid.identity import Identity

_CONNECT_SECONDS = 20  # as for a channel
_STAGGER_SECONDS = 0.25  # likewise: how long one address is tried alone (RFC 8305)


async def presented_certificate(name: str, address: str, pem: Pem, config: DaemonConfig) -> x509.Certificate:
    """A certificate that our CA signed for this daemon, and whose key is at this address."""
    try:
        async with asyncio.timeout(_CONNECT_SECONDS):
            context = _context(pem, config)
            return await first_to_succeed(
                await _first_hops(config.proxy or f"//{address}"),
                lambda hop: _shake_hands(name, address, hop, context, config.proxy),
                _STAGGER_SECONDS,
            )
    except (OSError, ValueError, EOFError, asyncio.LimitOverrunError):
        cause = "it is down or cut off, or its certificate cannot be checked for revocation"
        raise Unreachable(name, f"{name} does not answer at {address}: {cause}. `partyd doctor` tells which.") from None


def proxy_login(proxy: str) -> dict[str, str]:
    login = urlsplit(proxy).netloc.rpartition("@")[0]
    return {"Proxy-Authorization": f"Basic {base64.b64encode(unquote(login).encode()).decode()}"} if login else {}


async def _first_hops(url: str) -> list[tuple[str, int]]:
    """The host's addresses, IPv6 and IPv4 by turns, since a broken route silences a whole family."""
    parts = urlsplit(url)
    port = parts.port or 443  # gRPC's default
    families: dict[int, list[tuple[str, int]]] = {}
    for family, *_, place in await asyncio.get_running_loop().getaddrinfo(
        parts.hostname, port, type=socket.SOCK_STREAM
    ):
        families.setdefault(family, []).append((str(place[0]), port))
    return [hop for turn in zip_longest(*families.values()) for hop in turn if hop]


async def _shake_hands(
    name: str, address: str, hop: tuple[str, int], context: ssl.SSLContext, proxy: str | None
) -> x509.Certificate:
    reader, writer = await asyncio.open_connection(*hop)
    try:
        if proxy:
            headers = "".join(f"{key}: {value}\r\n" for key, value in proxy_login(proxy).items())
            writer.write(f"CONNECT {address} HTTP/1.1\r\nHost: {address}\r\n{headers}\r\n".encode())
            if not (await reader.readuntil(b"\r\n\r\n")).partition(b" ")[2].startswith(b"2"):
                raise ConnectionError
        await writer.start_tls(context, server_hostname=Identity.of_daemon(name).common_name)
        der = writer.get_extra_info("ssl_object").getpeercert(binary_form=True)
        with suppress(OSError):
            await reader.read(1)  # hanging up before the server has spoken would show in its log
        return x509.load_der_x509_certificate(der)
    finally:
        writer.transport.abort()


def _context(pem: Pem, config: DaemonConfig) -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN  # `ca` may hold just a company's intermediate
    context.set_alpn_protocols(["h2"])
    context.set_ciphers("DEFAULT:@SECLEVEL=0")  # which keys will do is for gRPC to say
    context.load_verify_locations(cadata=pem[0].decode())
    # The server shows its certificate first. Ours only keeps a refusal out of its log, so a bad key file is no bar.
    with suppress(OSError), tempfile.NamedTemporaryFile(dir=config.state, prefix=".draft-", buffering=0) as chain:
        chain.write(pem[1])
        context.load_cert_chain(chain.name, config.tls.key, password="")
    return context
