"""The policy as the audit log last knew it, so that a change made while the daemon was down is recorded too."""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any

import msgspec

from partyd.base import files
from partyd.base.errors import StorageError
from partyd.config import Policy

log = logging.getLogger(__name__)

Keys = dict[str, Any]  # such as `classify.max_ids`


class _Stored(msgspec.Struct, kw_only=True):
    version: int = 1
    policy: Keys


def _keys(policy: Policy) -> Keys:
    """With the keys that have their default, which encoding leaves out."""
    return {
        place + key.encode_name: getattr(section, key.name)
        for place, section in (("", policy), ("classify.", policy.classify))
        for key in msgspec.structs.fields(section)
        if key.name != "classify"
    }


class AuditedPolicy:
    def __init__(self, state: Path, first: Policy, audit: Callable[..., None]) -> None:
        """`audit` is the audit log's `record`. With nothing stored, `first` is no change."""
        self._path, self._audit = state / "policy.json", audit
        self._known, self._is_stored = _keys(first), False
        try:
            if files.stamp(self._path):
                self._known, self._is_stored = _keys(Policy()) | files.load(self._path, _Stored).policy, True
        except StorageError as error:
            log.warning(f"The earlier policy is not known, so the audit log gets every key. {error}")
            self._known = {}

    def note(self, policy: Policy) -> None:
        """Raise if a change cannot be audited."""
        now = _keys(policy)
        changes = {
            key: ({"from": self._known[key]} if self._known else {}) | {"to": value}
            for key, value in now.items()
            if not self._known or self._known[key] != value
        }
        if changes:
            self._audit("policy-changed", changes=changes)
            self._known, self._is_stored = now, False
        if not self._is_stored:
            try:
                files.store(self._path, _Stored(policy=now))
            except StorageError as error:
                log.warning(f"The policy may be audited again after a restart. {error}")
            else:
                self._is_stored = True
