"""Running coroutines side by side."""

import asyncio
from collections.abc import Awaitable, Callable, Iterable
from typing import Any, TypeVar

T = TypeVar("T")
U = TypeVar("U")


async def together(jobs: Iterable[Awaitable[T]]) -> list[T]:
    """Run all and give their results in order. The first failure cancels the others, and is raised as it is."""
    tasks = [asyncio.ensure_future(job) for job in jobs]
    try:
        return await asyncio.gather(*tasks)
    finally:
        await stop(tasks)


async def stop(tasks: Iterable[asyncio.Future[Any]]) -> None:
    """Cancel the tasks that still run, and wait until they have ended."""
    running = [task for task in tasks if task.cancel()]
    if running:
        await asyncio.gather(*running, return_exceptions=True)


async def first_to_succeed(items: Iterable[T], job: Callable[[T], Awaitable[U]], stagger: float) -> U:
    """Start a job for each item, when an earlier one fails or after `stagger` seconds. If all fail, one is raised."""
    waiting = list(items)
    running: set[asyncio.Future[U]] = set()
    try:
        while True:
            if waiting:
                running.add(asyncio.ensure_future(job(waiting.pop(0))))
            seconds = stagger if waiting else None
            done, running = await asyncio.wait(running, timeout=seconds, return_when=asyncio.FIRST_COMPLETED)
            if succeeded := [task for task in done if not task.exception()]:
                return succeeded[0].result()
            if not running and not waiting:
                return done.pop().result()
    finally:
        await stop(running)


async def in_order(items: Iterable[T], job: Callable[[T], Awaitable[None]], at_once: int) -> None:
    """Start a job for each item in turn, with a bounded number under way."""
    waiting = iter(items)

    async def work() -> None:
        for item in waiting:
            await job(item)

    await together(work() for _ in range(at_once))


async def both(first: Awaitable[T], second: Awaitable[U]) -> tuple[T, U]:
    """`together`, for two results of different types."""
    jobs: list[Awaitable[Any]] = [first, second]
    one, other = await together(jobs)
    return one, other
