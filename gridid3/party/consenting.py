"""A party's sessions, and its consent to them."""

from collections.abc import Sequence
from dataclasses import asdict
from datetime import date
from typing import Literal, overload

from gridid3.errors import warn
from gridid3.notebook import tell
from gridid3.notebook.consent import Consent
from gridid3.notebook.results import Listing, Result
from gridid3.party.member import Member
from gridid3.terms import Tables, as_list, seconds, switches, table_entries
from partyd.base.errors import OpenError
from partyd.operations import grants, sessions
from partyd.terms.listing import session_as_json
from partyd.terms.session import JOIN_SECONDS


class Consenting(Member):
    def status(self) -> Result:
        """This party's place and sessions. Raises `Unreachable` if its daemon does not answer."""
        facts = sessions.status(self._config)
        for note in facts.config_notes:
            warn(note)
        return Result(sessions.status_as_json(facts))

    @overload
    def sessions(self, name: None = None) -> Listing: ...

    @overload
    def sessions(self, name: str) -> Result: ...

    def sessions(self, name: str | None = None) -> Listing | Result:
        """Those that this party was offered, or how far one of them has come."""
        from partyd.operations.progress import progress

        if name is None:
            return Listing(map(session_as_json, sessions.sessions(self._config)))
        made = progress(self._config, session := sessions.session(self._config, name))
        return Result(session_as_json(session) | {"rounds": made.rounds, "loss": made.losses})

    def join(
        self,
        name: str,
        *,
        yes: bool = False,
        show: bool = False,
        details: bool = False,
        approver: str | None = None,
        timeout: float = JOIN_SECONDS,
    ) -> Consent | None:
        """Wait for the session to open, show what it discloses, and ask whether to join.

        `yes` agrees without asking, and `show` only reads. Both return the screen.
        """
        config = self._config
        seconds("timeout", timeout)
        switches(yes=yes)
        if (offer := sessions.review(config, name, timeout, tell, even_if_joined=show)) is None:
            tell(f"{config.party} has joined {name} already.")
            return None
        if show:
            return Consent(offer.screen, details)
        sessions.check_tables_are_sound(config, offer.screen)
        if not (yes or Consent(offer.screen, details).ask(f"Join {name} as {config.party}?")):
            sessions.decline(config, name, approver)
            raise OpenError(f"{config.party} declined {name}.")
        sessions.join(config, offer, approver)
        return Consent(offer.screen, details, f"{config.party} joined {name}.") if yes else None

    def decline(self, name: str, *, approver: str | None = None) -> None:
        """Refuse the session. The coordinator's `train` ends, naming this party."""
        sessions.decline(self._config, name, approver)

    def leave(self, name: str, *, approver: str | None = None) -> None:
        """Stop work on the session at once. After `join`, it can be resumed."""
        sessions.leave(self._config, name, approver)

    def grant(
        self,
        prefix: str,
        *,
        purpose: str,
        sessions: int = grants.SESSIONS,
        attempts: int | None = None,
        until: date | str | None = None,
        task: Literal["classify", "regress"] = "classify",
        max_trees: int | None = None,
        max_depth: int | None = None,
        max_bins: int | None = None,
        allow: Sequence[str] | str | None = None,
        table: Tables = (),
        yes: bool = False,
        show: bool = False,
        details: bool = False,
        approver: str | None = None,
    ) -> Consent | None:
        """Let this party join, by itself, boosting sessions whose names start so. It shows and asks as `join` does."""
        config, bounds = self._config, {"max_trees": max_trees, "max_depth": max_depth, "max_bins": max_bins}
        switches(yes=yes)
        for key, count in {"sessions": sessions, "attempts": attempts, **bounds}.items():
            if count is not None and count not in range(1, grants.MOST + 1):
                raise OpenError(f"{key} must be a whole number from 1 to {grants.MOST:,}. It is {count!r}.")
        try:
            end = None if until is None else grants.moment(str(until))
        except ValueError:
            raise OpenError(f"until must be a date or a time, such as '2031-03-31'. It is {until!r}.") from None
        draft = grants.draft(
            config,
            prefix,
            purpose,
            sessions=sessions,
            attempts=attempts,
            until=end,
            task=task,
            allow=None if allow is None else grants.allowed_terms(as_list(allow)),
            tables=table_entries(table),
            **bounds,
        )
        if show:
            return Consent(draft.screen, details)
        if not (yes or Consent(draft.screen, details).ask(f"Grant {prefix} as {config.party}?")):
            raise OpenError(f"{config.party} has granted nothing.")
        grants.grant(config, draft, approver)
        return Consent(draft.screen, details, f"{config.party} granted {prefix}.") if yes else None

    def grants(self) -> Listing:
        """With what is left of each, or why it ended."""
        return Listing(map(asdict, grants.grants(self._config)))

    def withdraw(self, prefix: str, *, approver: str | None = None) -> list[str]:
        """End the grant. Its models are kept. Its unfinished sessions are left at once, and their names returned."""
        return grants.withdraw(self._config, prefix, approver)
