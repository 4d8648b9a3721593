"""What a party keeps for itself: its tables, its set-up and its audit log."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from gridid3.errors import GridError, warn
from gridid3.notebook.results import Listing, Result
from gridid3.party.member import Member
from gridid3.terms import as_list, switches

if TYPE_CHECKING:
    import pandas as pd


class Keeping(Member):
    def add_table(
        self,
        name: str,
        frame: "pd.DataFrame",
        *,
        records: "pd.DataFrame | None" = None,
        force: bool = False,
        **keys: Any,
    ) -> Result:
        """Keep the frame as `tables.NAME`, in a private file beside the config. Returns what `check` says of it.

        The IDs are the column that `id` or `data.id` names, or else the index. `records` are the cases that its models
        score, by default those of `data`. Other keywords are keys of `data`, such as `label`, `weight` or `reasons`.
        `force` replaces another table of this name.
        """
        from gridid3.frames.tables import keys_for, settings_with, split_ids, table_of
        from partyd.operations.tables import add_table

        data = self._config.data
        own, ids = as_list(data.id), as_list(keys.get("id") or data.id)
        if len(ids) == len(own):
            keys.pop("id", None)  # they are stored under the usual names, which the records of `data` have too
        index, frame = split_ids(frame, ids)
        table, cases = table_of(index, frame), None if records is None else table_of(*split_ids(records, ids))
        keys |= keys_for(frame, table, settings_with(keys, data), keys.get("label", data.label))
        switches(force=force)
        checked = add_table(self.path, name, table, cases, keys, force=force, warn=warn)
        for report in filter(None, (checked.training, checked.records)):
            for problem in report.problems:
                warn(problem.message)
        return Result(checked.to_json(), checked.text())

    def check(self) -> Result:
        """What this party's tables are understood to hold. `ok` is False if a problem would stop training."""
        from partyd.operations.check import check

        checked = check(self._config)
        return Result(checked.to_json(), checked.text())

    def doctor(self, *, timeout: float = 5) -> Result:
        """Check config, data, certificate and links. `ok` is False if there is something to mend."""
        from partyd.admin.doctor import examine

        findings = Listing(map(asdict, examine(self.path, timeout)))
        return Result({"ok": all(one["status"] != "problem" for one in findings), "findings": findings}, repr(findings))

    def audit(
        self,
        session: str | None = None,
        *,
        verify: bool = False,
        head: Sequence[str] | str = (),
        after: str | None = None,
        most_asked: int | None = None,
    ) -> Result | Listing:
        """Sum up the audit log, or list the people most asked about. `verify` raises if its chain is broken."""
        from partyd.operations import audit

        if sum(map(bool, (session, verify, most_asked))) > 1 or ((head or after) and not verify):
            raise TypeError("Give at most one of a session, verify and most_asked. head and after go with verify.")
        if most_asked:
            return Listing(audit.most_asked(self._config, most_asked))
        if not verify:
            return Result(audit.audit(self._config, session))
        verdict = audit.verify_audit(self._config, as_list(head), after)
        if verdict.faults:
            raise GridError("\n".join(["The audit log is not as it was written. Keep it.", *verdict.faults]))
        return Result({"ok": True, **asdict(verdict)})
