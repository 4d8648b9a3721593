"""The `coordinator` command as a class."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any, Unpack

from coordinator import operations
from coordinator.summary import summary_as_json, summary_text
from gridid3.errors import GridError, warn
from gridid3.notebook.progress import watching
from gridid3.notebook.results import Listing, Result
from gridid3.terms import Terms, seconds, switches, term_fields
from partyd.base.errors import ConfigError
from partyd.base.yaml_file import read_yaml
from partyd.grid.daemon_config import DaemonConfig
from partyd.terms.listing import session_as_json
from partyd.terms.statements import check_purpose

_STOP_SECONDS = 10


class Coordinator:
    """The operator of a running `coordinator serve`. Its config file is by default `$COORDINATOR_CONFIG`."""

    def __init__(self, config: str | os.PathLike[str] | None = None) -> None:
        if not (given := config or os.environ.get("COORDINATOR_CONFIG")):
            raise ConfigError("Give the path of the coordinator's config file, or set COORDINATOR_CONFIG.")
        self.path = Path(given).expanduser().absolute()
        self._config = read_yaml(self.path, DaemonConfig)

    def __repr__(self) -> str:
        return f"Coordinator({str(self.path)!r})"

    def train(
        self,
        name: str,
        *,
        purpose: str | None = None,
        join_timeout: float | None = None,
        lost_timeout: float | None = None,
        detach: bool = False,
        progress: bool = True,
        **terms: Unpack[Terms],
    ) -> Result:
        """Open the session, wait for every party to join, and train the model of that name.

        An interrupt stops the parties' work, and the same call resumes it. With `detach` it returns the session as
        soon as that is open, and the daemon trains on.
        """
        options: dict[str, Any] = {
            "purpose": purpose if purpose is None else check_purpose(purpose),
            "join_timeout": seconds("join_timeout", join_timeout),
            "lost_timeout": seconds("lost_timeout", lost_timeout),
            **term_fields(terms),
        }
        if detach:
            return Result(session_as_json(operations.start(self._config, name, **options)))
        try:
            with watching(name, progress) as show:
                summary = operations.train(self._config, name, show, **options)
        except KeyboardInterrupt as interrupt:
            interrupt.add_note(self._after_interrupt(name))
            raise
        return Result(summary_as_json(summary), summary_text(summary))

    def _after_interrupt(self, name: str) -> str:
        """It waits for the session to stop, so that the next call finds it ready to resume."""
        with suppress(GridError):
            if (state := operations.follow(self._config, name, timeout=_STOP_SECONDS).session.state) != "interrupted":
                return f"The session {name} is {state}."
            return f"The parties have stopped work. The same call resumes {name}, and cancel({name!r}) drops it."
        return f"sessions() tells whether {name} was opened."

    def follow(self, name: str, *, timeout: float | None = None, progress: bool = True) -> Result:
        """Wait until the session no longer runs. Its `state` tells how it went. An interrupt does not affect it."""
        with watching(name, progress) as show:
            return Result(operations.follow(self._config, name, show, seconds("timeout", timeout)).to_json())

    def status(self) -> Result:
        """The grid and its sessions."""
        return Result(operations.status(self._config).to_json())

    def sessions(self) -> Listing:
        return Listing(map(session_as_json, operations.sessions(self._config)))

    def cancel(self, name: str) -> None:
        """End an unfinished session for good. Its name can be used again."""
        operations.cancel(self._config, name)

    def forget(self, name: str | None = None, *, prefix: str | None = None, yes: bool = False) -> list[str]:
        """Drop the record of an ended session, or with `yes` of all that start so. The parties keep their models."""
        switches(yes=yes)
        if name is not None and prefix is None:
            names = [name]
        elif name is None and prefix is not None:
            names = operations.ended_with(self._config, prefix, warn)
            if not yes:
                raise GridError(f"This would forget {', '.join(names)}. Give yes=True to do so.")
        else:
            raise TypeError("Give either a name or a prefix.")
        for one in names:
            operations.forget(self._config, one)
        return names
