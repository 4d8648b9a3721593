"""A party's stored models."""

from dataclasses import dataclass

from partyd.base.errors import GridError
from partyd.config import PartyConfig
from partyd.learners.store import ModelStore
from partyd.operations import Tell, unheard
from partyd.terms.session import check_name


@dataclass(frozen=True)
class Listed:
    model: str
    protocol: str
    nodes: int
    trained: str


def models(config: PartyConfig, warn: Tell = unheard) -> list[Listed]:
    """A model that cannot be read is left out, with a warning."""
    store, listed = ModelStore(config.state), []
    for name in store.names():
        try:
            view = store.load(name)
        except GridError as error:
            warn(str(error))
        else:
            listed.append(Listed(view.model, str(view.options["protocol"]), view.node_count, view.trained))
    return listed


def show(config: PartyConfig, model: str, style: str = "text") -> str:
    """This party's view as text, json, dot or html."""
    from partyd.learners.formats import render

    return render(ModelStore(config.state).load(model), style)


def named_with(config: PartyConfig, prefix: str) -> list[str]:
    """The models whose names start so, even those that cannot be read. There is at least one."""
    check_name(prefix)
    if names := [name for name in ModelStore(config.state).names() if name.startswith(prefix)]:
        return names
    raise GridError(f"{config.party} has no model whose name starts with {prefix}. `partyd models` lists them.")


def delete(config: PartyConfig, model: str) -> None:
    from partyd.admin.local import operator
    from partyd.wire.channels import CALL_SECONDS
    from partyd.wire.pb.session_pb2 import Name

    request = Name(name=check_name(model))
    with operator(config) as daemon:
        daemon.DeleteModel(request, timeout=CALL_SECONDS)
