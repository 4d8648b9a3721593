"""Whether the daemons that we call present a revoked certificate. The gate sees only those of calls that come in."""

import asyncio
import logging
from collections.abc import Awaitable, Callable

from cryptography import x509

from partyd.base.errors import Unreachable
from partyd.base.tasks import stop
from partyd.grid.revoked import Revoked

log = logging.getLogger(__name__)


class Vetting:
    """A verdict stands until it is forgotten, so that calls do not wait for a handshake each."""

    def __init__(
        self, presented: Callable[[str], Awaitable[x509.Certificate]], on_renewed: Callable[[str], None]
    ) -> None:
        self.revoked = Revoked([])
        self._presented = presented
        self._on_renewed = on_renewed
        self._sound: set[str] = set()
        self._barred: set[str] = set()
        self._looks: dict[str, asyncio.Task[Unreachable | None]] = {}

    def revoke(self, revoked: Revoked) -> None:
        self.revoked = revoked
        self._sound.clear()
        if not revoked:
            self._barred.clear()

    def forget(self, name: str) -> None:
        """The next connection may lead to another certificate."""
        self._sound.discard(name)

    def look(self, name: str) -> asyncio.Task[Unreachable | None] | None:
        """Start to find out, unless the daemon is known to be sound. The task gives the reason if it cannot."""
        if not self.revoked or name in self._sound:
            return None
        if name not in self._looks or self._looks[name].done():
            self._looks[name] = asyncio.create_task(self._judge(name))
        return self._looks[name]

    async def _judge(self, name: str) -> Unreachable | None:
        try:
            certificate = await self._presented(name)
        except Unreachable as error:
            return error
        if certificate not in self.revoked:
            if name in self._barred:
                self._barred.remove(name)
                self._on_renewed(name)
            self._sound.add(name)
        elif name not in self._barred:
            self._barred.add(name)
            log.warning(f"sending nothing to {name}: its certificate, serial {certificate.serial_number:x}, is revoked")
        return None

    async def check(self, name: str) -> None:
        if (look := self.look(name)) and (failure := await asyncio.shield(look)):
            raise Unreachable(name, str(failure))
        self.check_known(name)

    def check_known(self, name: str) -> None:
        if name in self._barred:
            raise Unreachable(name, f"{name} has a certificate that is revoked. It must get another, or be replaced.")

    async def close(self) -> None:
        await stop(self._looks.values())
