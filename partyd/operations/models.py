"""A party's stored models."""

from dataclasses import dataclass

from partyd.base.errors import GridError
from partyd.config import PartyConfig
from partyd.learners.store import ModelStore
from partyd.operations import Tell, unheard
from partyd.terms.session import check_name
from partyd.terms.term import Value


@dataclass(frozen=True)
class Listed:
    model: str
    protocol: str
    nodes: int
    trained: str
    aliases: list[str]
    terms: dict[str, Value | None]
    measures: dict[str, float | None]  # on the held-out rows, in the class column. The first is the one to quote


def models(config: PartyConfig, warn: Tell = unheard) -> list[Listed]:
    """A model that cannot be read is left out, with a warning."""
    from partyd.reporting.report import Report  # slow to load

    store, listed = ModelStore(config.state), []
    aliases = aliases_by_model(store, warn)
    for name in store.names():
        try:
            view = store.load(name)
        except GridError as error:
            warn(str(error))
        else:
            held_out = Report.of(view).held_out
            measures = {one.key: one.value for one in held_out.measures.measures()} if held_out else {}
            heading = view.model, str(view.options["protocol"]), view.node_count, view.trained
            listed.append(Listed(*heading, aliases.get(name, []), view.options, measures))
    return listed


def aliases_by_model(store: ModelStore, warn: Tell = unheard) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for alias in store.aliases.names():
        try:
            found.setdefault(store.resolve(alias), []).append(alias)
        except GridError as error:
            warn(str(error))
    return found


def show(config: PartyConfig, model: str, style: str = "text") -> str:
    """This party's view as text, json, dot or html."""
    from partyd.learners.formats import render

    return render(ModelStore(config.state).meant(model), style)


def named_with(config: PartyConfig, prefix: str) -> list[str]:
    """The models whose names start so, even those that cannot be read. There is at least one."""
    check_name(prefix)
    if names := [name for name in ModelStore(config.state).names() if name.startswith(prefix)]:
        return names
    raise GridError(f"{config.party} has no model whose name starts with {prefix}. `partyd models` lists them.")


def check_may_delete(config: PartyConfig, names: list[str]) -> None:
    """So that one model in service does not leave several half deleted."""
    for name in names:
        ModelStore(config.state).check_may_delete(name)


def delete(config: PartyConfig, model: str) -> None:
    from partyd.admin.local import operator
    from partyd.wire.channels import CALL_SECONDS
    from partyd.wire.pb.session_pb2 import Name

    request = Name(name=check_name(model))
    with operator(config) as daemon:
        daemon.DeleteModel(request, timeout=CALL_SECONDS)
