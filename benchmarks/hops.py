"""Counting a session's sequential hops, with every party in one process.

All messages are held until no party can do anything more. Then they are delivered together, which is one hop.
"""

import asyncio
import selectors
from collections import Counter
from collections.abc import Callable
from typing import Any

from tests.support.world import World


class _Selector(selectors.DefaultSelector):
    on_idle: Callable[[], None]

    def select(self, timeout: float | None = None) -> Any:
        if timeout != 0:
            self.on_idle()
        return super().select(0)


class _Loop(asyncio.SelectorEventLoop):
    def run_in_executor(self, executor: Any, work: Any, *arguments: Any) -> Any:
        """Work in a thread would look like being idle."""
        (done := self.create_future()).set_result(work(*arguments))
        return done


class HopCountingWorld(World):
    def __init__(self) -> None:
        super().__init__(record=False)
        self.hops = Counter[int]()  # by round; preparing is round 0
        self._held: dict[int, list[Any]] = {}

    def new_loop(self) -> asyncio.AbstractEventLoop:
        selector = _Selector()
        selector.on_idle = self._hop
        return _Loop(selector)

    def deliver(self, sent: Any) -> None:
        if sent.sender == sent.receiver:
            super().deliver(sent)
            return
        stage, _, number = sent.step.split("/")[0].partition("-")
        self._held.setdefault(int(number) if stage == "round" else 0, []).append(sent)

    def _hop(self) -> None:
        """A round's messages wait until the round before is over, as the coordinator has it."""
        if self._held:
            self.hops[number := min(self._held)] += 1
            for sent in self._held.pop(number):
                super().deliver(sent)
