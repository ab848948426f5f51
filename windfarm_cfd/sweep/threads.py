"""Runs tasks in threads, and gives their values in order."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from threading import Event
from typing import TypeVar

from windfarm_cfd.errors import Interrupted

Value = TypeVar("Value")

# In seconds. A signal that the system hands to another thread does not end this one's wait.
_WAKE_EVERY = 0.2


class Threads:
    """`count` threads, which live as long as one `map` does."""

    def __init__(self, count: int) -> None:
        self.count, self._cancelled = count, Event()

    def poll(self) -> None:
        """For a task to call now and then: raises if nobody waits for its value any more."""
        if self._cancelled.is_set():
            raise Interrupted("cancelled")

    def map(
        self, task: Callable[[int], Value], batches: Sequence[Sequence[int]]
    ) -> Iterator[Value]:
        """The values for all numbers of all batches. One thread works through a batch in order.

        A failure is raised in its turn. However this ends, no task is running afterwards.
        """
        if min(self.count, len(batches)) < 2:
            yield from (task(number) for batch in batches for number in batch)
            return
        outcomes: dict[int, Future[Value]] = {n: Future() for batch in batches for n in batch}

        def work(batch: Sequence[int]) -> None:
            for number in batch:
                try:
                    self.poll()
                    outcomes[number].set_result(task(number))
                except BaseException as error:
                    outcomes[number].set_exception(error)
                    return

        pool, jobs = ThreadPoolExecutor(self.count, "flow case"), []
        try:
            for batch in batches:
                jobs.append(pool.submit(work, batch))
            for outcome in outcomes.values():
                while not outcome.done():
                    wait([outcome], _WAKE_EVERY)
                yield outcome.result()
        finally:
            self._cancelled.set()
            while not all(job.done() for job in jobs):
                with suppress(KeyboardInterrupt):  # A task may be storing its finished work.
                    wait(jobs)
            pool.shutdown()
            self._cancelled.clear()
