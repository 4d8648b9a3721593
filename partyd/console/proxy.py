"""The settings for running behind a company's sign-on proxy. The proxy holds the token, and no browser sees it."""

import re
import secrets
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from partyd.base.errors import ConfigError
from partyd.base.files import read_failure, write_atomically

TOKEN_HEADER = "X-Console-Token"

_ORIGIN = re.compile(r"(https://[a-z0-9]([a-z0-9.-]*[a-z0-9])?)(:443|(:[0-9]{1,5}))?/?")


def new_secret() -> str:
    return secrets.token_urlsafe(32)


@dataclass(frozen=True)
class Proxy:
    origin: str  # as browsers send it
    token: str = field(repr=False)
    approver_header: str | None = None

    @classmethod
    def of(cls, url: str, token_file: Path, approver_header: str | None) -> Self:
        if not (found := _ORIGIN.fullmatch(url.lower())):
            raise ConfigError("--behind-proxy takes an address with no path, such as https://grid.example.com.")
        if approver_header is not None and (
            not re.fullmatch("[A-Za-z0-9-]+", approver_header) or approver_header.lower() == TOKEN_HEADER.lower()
        ):
            raise ConfigError("--approver-header takes the header that names the user, such as X-Forwarded-Email.")
        return cls(found[1] + (found[4] or ""), _kept_token(token_file), approver_header)


def _kept_token(path: Path) -> str:
    """It outlasts a restart, since the proxy's config holds it too."""
    try:
        if not path.exists():
            write_atomically(path, f"{new_secret()}\n".encode())
        is_open, token = path.stat().st_mode & 0o007, path.read_bytes().strip()
    except OSError as error:
        raise read_failure(path, error) from None
    if is_open:
        raise ConfigError(f"Every user of this machine has access to {path}. Remove it, and a new token is made.")
    if not re.fullmatch(rb"[\w-]{43,200}", token):
        raise ConfigError(f"{path} holds no token. Name a file that does not exist, and one is made.")
    return token.decode()
