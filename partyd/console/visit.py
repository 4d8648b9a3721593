"""What every page uses: the config, the approver's name, and parts that may fail on their own."""

import hashlib
import logging
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar

from flask import current_app, g, redirect, request, url_for
from flask.typing import ResponseReturnValue

from partyd.base.errors import GridError, OpenError
from partyd.config import PartyConfig, load_config
from partyd.terms.statements import check_approver

log = logging.getLogger(__name__)

T = TypeVar("T")


@dataclass(frozen=True)
class Part(Generic[T]):
    """What one part of a page shows, or why it cannot."""

    value: T | None = None
    fault: str | None = None


def part(load: Callable[[], T]) -> Part[T]:
    try:
        return Part(load())
    except GridError as error:
        return Part(fault=str(error))
    except Exception:
        log.exception("a part of a page failed")
        return Part(fault="This part failed. The console's standard error says why.")


def config_path() -> Path:
    path: Path = current_app.config["PARTY_CONFIG"]
    return path


def config() -> PartyConfig:
    """Read for each request, as for each command, since a daemon takes up changes too."""
    if "config" not in g:
        g.config = load_config(config_path())
    loaded: PartyConfig = g.config
    return loaded


def signed_on() -> str | None:
    """The name that the proxy gives. None unless the console was told to take it."""
    if (header := current_app.config["APPROVER_HEADER"]) is None:
        return None
    return request.headers.get(header, "").encode("latin-1").decode(errors="replace").strip()


def approver() -> str:
    """Never the console's own user, who need not be the one at the browser."""
    if (name := signed_on()) == "":
        raise OpenError(f"The proxy sent no name in {current_app.config['APPROVER_HEADER']}. Check its config.")
    try:
        return check_approver(name or request.form.get("approver", "").strip())
    except OpenError:
        raise OpenError("Give your name, in up to 100 characters. It goes in the audit log.") from None


def mark_of(*shown: object) -> str:
    """Goes into a form, so that its answer counts only while all that was shown still holds."""
    return hashlib.sha256(ascii(shown).encode()).hexdigest()


def go_to(page: str, name: str | None = None) -> ResponseReturnValue:
    return redirect(url_for(page, name=name), 303)
