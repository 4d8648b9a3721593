"""Putting a model in service under an alias, and taking it out again."""

from contextlib import suppress
from dataclasses import dataclass

import grpc

from partyd.admin.local import operator
from partyd.base.errors import GridError
from partyd.config import PartyConfig
from partyd.learners.aliases import check_alias
from partyd.learners.store import ModelStore
from partyd.operations import Tell, unheard
from partyd.operations.sessions import approver_or_user
from partyd.terms.session import check_name
from partyd.wire.channels import CALL_SECONDS
from partyd.wire.pb.operator_pb2 import AliasChange


@dataclass(frozen=True)
class Moved:
    alias: str
    model: str | None  # None once it is removed
    previous: str | None


def promote(config: PartyConfig, alias: str, model: str, approver: str | None = None, warn: Tell = unheard) -> Moved:
    """From the next request on, `alias` stands for this model."""
    return _move(config, AliasChange(alias=check_alias(alias), model=check_name(model)), approver, warn)


def roll_back(config: PartyConfig, alias: str, approver: str | None = None, warn: Tell = unheard) -> Moved:
    """Undo the last promotion that still stands."""
    return _move(config, AliasChange(alias=check_alias(alias), back=True), approver, warn)


def remove(config: PartyConfig, alias: str, approver: str | None = None) -> Moved:
    return _move(config, AliasChange(alias=check_alias(alias), remove=True), approver, unheard)


def _move(config: PartyConfig, change: AliasChange, approver: str | None, warn: Tell) -> Moved:
    change.approver = approver_or_user(approver)
    with operator(config) as daemon:
        try:
            moved = daemon.MoveAlias(change, timeout=CALL_SECONDS)
        except grpc.RpcError as error:
            if error.code() == grpc.StatusCode.UNIMPLEMENTED:
                raise GridError("The daemon runs a release without aliases. Restart it on this one.") from None
            raise
    if moved.model and moved.previous:
        with suppress(GridError):  # the earlier one may be damaged, and that the very reason for the move
            if len({_answers_of(config, name) for name in (moved.model, moved.previous)}) > 1:
                warn(f"{moved.model} has another learner, task or classes than {moved.previous}. Check the clients.")
    return Moved(change.alias, moved.model or None, moved.previous or None)


def _answers_of(config: PartyConfig, model: str) -> tuple[object, ...]:
    view = ModelStore(config.state).load(model)
    return view.learner, view.options.get("task"), *getattr(view, "classes", ())
