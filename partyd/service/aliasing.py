"""Moving an alias. It runs in the daemon and never waits, so no deletion or offer comes between check and change."""

from contextlib import suppress

from partyd.base.errors import OpenError, StorageError
from partyd.learners.aliases import Alias, Target, check_alias
from partyd.service.party import Party
from partyd.terms.statements import check_approver
from partyd.wire.pb.operator_pb2 import AliasChange, AliasMoved

_STEPS_KEPT = 100


def move_alias(party: Party, change: AliasChange) -> AliasMoved:
    name, aliases = check_alias(change.alias), party.models.aliases
    approver = check_approver(change.approver) if change.approver else None
    step, before, after = change.WhichOneof("step"), None, None
    if step != "model" and name not in aliases:
        raise OpenError(f"{party.name} has no alias {name}. `partyd models` lists them.")
    if step == "remove":
        with suppress(StorageError):  # removing is the mend for a damaged one
            before = aliases.find(name)
        event = "alias-removed"
    elif step == "back":
        before = aliases.find(name)
        event, after = "rolled-back", _rolled_back(party, name, before)
    else:
        before = aliases.find(name)
        event, after = "promoted", _promoted(party, name, before, change.model)
    previous, model = (one.target.model if one else None for one in (before, after))
    if after is None or after != before:
        facts = {"alias": name, "was": previous, "model_id": after.target.id if after else None}
        party.audit.record(event, model or previous, by="operator", approver=approver, **facts)
        if after:
            aliases.put(name, after)
        else:
            aliases.remove(name)
    return AliasMoved(model=model or "", previous=previous or "")


def _promoted(party: Party, name: str, before: Alias | None, model_name: str) -> Alias:
    session = party.sessions.find(name)
    if name in party.models or (session and session.state not in ("finished", "cancelled", "refused")):
        raise OpenError(f"{name} is the name of a model or an open session. Choose another for the alias.")
    model = party.models.load_own(party.models.resolve(model_name), party.name)
    target = Target(model.model, model.id)
    if before is None:
        return Alias(target=target)
    if before.target == target:
        return before
    return Alias(target=target, earlier=[*before.earlier, before.target][-_STEPS_KEPT:])


def _rolled_back(party: Party, name: str, before: Alias | None) -> Alias:
    mend = f"Name a model: `partyd alias {name} MODEL`."
    if not before or not before.earlier:
        raise OpenError(f"{name} has no earlier model to go back to. {mend}")
    *earlier, target = before.earlier
    if not party.models.holds(target):
        raise OpenError(f"{name} stood for {target.model} before, and that model has been deleted. {mend}")
    party.models.load_own(target.model, party.name)
    return Alias(target=target, earlier=earlier)
