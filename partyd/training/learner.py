"""What a learner gives the daemon. Nothing above this module knows which learner it runs."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import msgspec

from partyd.model.model import Model
from partyd.protocols.context import Context
from partyd.protocols.pair.ot import Pair
from partyd.training.prepared import Needs, Prepared
from partyd.wire.pb.session_pb2 import Outcome, Terms

C = TypeVar("C", bound=msgspec.Struct)


@dataclass(repr=False)
class RoundResult(Generic[C]):
    checkpoint: C  # private to this party
    outcomes: list[Outcome]  # public, one for each step that the coordinator named
    trees_kept: int = 0  # public, if early stopping ends the training with this round


class Learner(ABC, Generic[C]):
    """One party's side of a learner, for one attempt."""

    checkpoint_type: type[C]

    def __init__(self, prepared: Prepared, judges: Pair | None) -> None:
        """`judges` is this party's link to the other judge, if it is one."""
        self.prepared = prepared
        self.pair = judges

    @staticmethod
    def needs(terms: Terms) -> Needs:
        """How the table must be prepared."""
        return Needs()

    @abstractmethod
    async def start(self, ctx: Context, done: list[C]) -> None:
        """Make ready to go on after these rounds, which earlier attempts finished."""

    @property
    @abstractmethod
    def batch_limit(self) -> int:
        """The most steps that one round may take. The coordinator learns it."""

    @abstractmethod
    async def round(self, ctx: Context, steps: list[int]) -> RoundResult[C]:
        """Decide these steps, such as the open nodes of a tree."""

    @abstractmethod
    def finish(self, heading: dict[str, Any]) -> Model:
        """This party's part of the model, from the checkpoints alone. `heading` has the fields of every `Model`."""
