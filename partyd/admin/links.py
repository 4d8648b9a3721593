"""Probing the link to a daemon. gRPC blurs the causes of a failed handshake, so the handshake is made here first."""

import http.client
import socket
from datetime import UTC, datetime
from importlib.metadata import version
from urllib.parse import urlsplit

from cryptography import x509

from partyd.admin.finding import Finding
from partyd.admin.folder import Member
from partyd.admin.handshake import is_from_our_ca, own_context
from partyd.base.errors import Denied, GridError, Unreachable
from partyd.grid.grid_file import Grid
from partyd.grid.identity import Identity
from partyd.wire.channels import calling, dial, ignore_no_proxy
from partyd.wire.pb.session_pb2 import DaemonStatus, Nothing
from partyd.wire.pb.session_pb2_grpc import MemberStub
from partyd.wire.tls.certificates import dns_names, parse_certificates
from partyd.wire.tls.presented import proxy_login
from partyd.wire.versions import WIRE_VERSION

CALL_ANSWERS = 4  # a first call waits for TCP, TLS and HTTP/2, and then for its own answer


class Link:
    """From a member to the daemon of this name, which may be its own."""

    def __init__(self, member: Member, grid: Grid, name: str, seconds: float) -> None:
        self.tls, self.grid, self.name, self.seconds = member.config.tls, grid, name, seconds
        self.is_own = name == member.name
        self.address = member.config.local_address(grid.address(name)) if self.is_own else grid.address(name)
        self.proxy = None if self.is_own else member.config.proxy
        if self.proxy:
            ignore_no_proxy()
        self.check = "own daemon" if self.is_own else f"link to {name}"

    def probe(self) -> Finding:
        try:
            presented = self._handshake()
            with calling(self.name, self.address), dial(self.name, self.address, self.tls, self.proxy) as channel:
                status = MemberStub(channel).Hello(Nothing(), timeout=CALL_ANSWERS * self.seconds)
            return self._compare(status, presented)
        except Denied as error:
            mend = "Our certificate is revoked there, or its grid file lacks us. Ask the CA's operator."
            return Finding(self.check, "problem", f"{self.name} denies us: {error} {mend}")
        except GridError as error:
            return Finding(self.check, "problem", str(error))

    def silent(self) -> Finding:
        return Finding(self.check, "problem", str(self._no_answer()))

    def _handshake(self) -> x509.Certificate:
        """The daemon's certificate, once each side has accepted the other's."""
        # Verified by `_judge`, which can say why. Nothing is sent on this connection.
        context = own_context(self.tls)
        with self._connect() as plain:
            try:
                secured = context.wrap_socket(plain, server_hostname=Identity.of_daemon(self.name).common_name)
            except TimeoutError:
                raise self._no_answer() from None
            except OSError:
                raise self._fault("does not speak TLS as a daemon does. Check what listens there") from None
        with secured:
            presented = x509.load_der_x509_certificate(secured.getpeercert(binary_form=True) or b"")
            if not is_from_our_ca(secured, self.tls):
                raise self._fault(
                    "has a certificate from another CA, or presents no intermediate. Both sides must use the grid's CA"
                )
            self._judge(presented)
            try:
                is_accepted = bool(secured.recv(1))  # a gRPC server speaks first, once it has verified its caller
            except TimeoutError:
                raise self._no_answer() from None
            except OSError:
                is_accepted = False
        if not is_accepted:
            raise self._fault("refuses our certificate. Check that ours is valid, and from the CA that it trusts")
        return presented

    def _connect(self) -> socket.socket:
        host, _, port = self.address.rpartition(":")
        try:
            if self.proxy is None:
                return socket.create_connection((host.strip("[]"), int(port)), self.seconds)
            tunnel = http.client.HTTPConnection(urlsplit(self.proxy).netloc.rpartition("@")[2], timeout=self.seconds)
            tunnel.set_tunnel(host, int(port), proxy_login(self.proxy))
            tunnel.connect()
            connected: socket.socket = tunnel.sock
            return connected
        except (OSError, ValueError, http.client.HTTPException) as error:
            if self.proxy is not None:
                raise self._fault(f"cannot be reached through the proxy ({error}). Check `proxy`") from None
            if isinstance(error, ConnectionRefusedError):
                raise self._fault("is down: nothing listens there. Start its daemon, or check the address") from None
            if isinstance(error, socket.gaierror | ValueError):
                raise self._fault("has a host name that is unknown here. Check the address in the grid file") from None
            raise self._no_answer() from None

    def _judge(self, presented: x509.Certificate) -> None:
        wanted, now = Identity.of_daemon(self.name).common_name, datetime.now(UTC)
        if wanted not in dns_names(presented):
            found = ", ".join(dns_names(presented)[:1])
            raise self._fault(f"has a certificate for {found} that lacks the dialled name {wanted}. Check the address")
        if now > presented.not_valid_after_utc:
            raise self._fault("has a certificate that has expired. It must renew it")
        if now < presented.not_valid_before_utc:
            raise self._fault("has a certificate that is not valid yet. Check both clocks")
        if presented in self.grid.revoked_certificates:
            raise self._fault("has a certificate that is revoked. It must get another, or be replaced")

    def _compare(self, status: DaemonStatus, presented: x509.Certificate) -> Finding:
        if status.wire_version != WIRE_VERSION:
            raise self._fault(
                f"speaks wire version {status.wire_version} (gridid3 {status.release}), and we speak {WIRE_VERSION}. "
                "Run the same release everywhere"
            )
        if status.grid_digest != self.grid.digest:
            raise self._fault(
                "has another grid file, in parties, cells, roles or `dealing`. Use the same file, and restart"
            )
        if self.is_own and presented != parse_certificates(self.tls.read()[1], self.tls.certificate)[0]:
            mend = "Its log says why, unless the files are only seconds old. Restart it if it runs release 0.1."
            return Finding(self.check, "warning", f"It still presents the earlier certificate. {mend}")
        answer = f"{self.name} answers at {self.address}, with gridid3 {status.release}"
        if status.release != version("gridid3"):
            return Finding(
                self.check, "warning", f"{answer}, and we run {version('gridid3')}. The two can work together."
            )
        return Finding(self.check, "ok", f"{answer}.")

    def _no_answer(self) -> Unreachable:
        return self._fault("gives no answer. It is frozen or cut off: check its host and the firewalls between")

    def _fault(self, cause: str) -> Unreachable:
        return Unreachable(self.name, f"{self.name} at {self.address} {cause}.")
