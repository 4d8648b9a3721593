"""All that the rest of the program may ask of a learner.

Each learner's folder has one subclass, which `registry.py` lists. Its methods import what they give only when they
are called, so that a command loads no code that it does not run.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from partyd.grid.grid_file import Grid
    from partyd.model.export.content import Content
    from partyd.model.export.to_onnx.model import Builder
    from partyd.model.model import Model
    from partyd.training.forecast import Costs
    from partyd.training.learner import Learner
    from partyd.wire.pb.session_pb2 import Terms

Renderers = dict[str, Callable[..., str]]  # for the styles `text`, `dot` and `html`


@dataclass(frozen=True)
class Demo:
    """How `partyd demo` shows a learner."""

    bank_terms: dict[str, Any]  # enough for every pattern of the bank example, and no more
    size: str  # a template, filled from what `train --json` prints
    caption: str  # above two parties' views
    view_lines: int


class LearnerKind(ABC):
    model: type[Model]  # which has the learner's name
    demo: Demo

    @abstractmethod
    def learner(self) -> type[Learner[Any]]:
        """A party's side of training."""

    @abstractmethod
    def costs(self) -> Costs:
        """For the forecast."""

    @abstractmethod
    def cautions(self, grid: Grid, terms: Terms) -> list[str]:
        """What its models give away on these terms, beyond what an operator may expect."""

    @abstractmethod
    def renderers(self) -> Renderers:
        """For `partyd show`."""

    @abstractmethod
    def content(self) -> type[Content]:
        """What an exported part holds, and how parts join."""

    @abstractmethod
    def onnx_builder(self) -> Builder:
        """For the open model that `content` joins."""
