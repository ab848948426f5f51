"""Reports how far a long task has come, through logging."""

from __future__ import annotations

import logging
import time
from datetime import timedelta

PASSING = "is_passing"
"""Marks a record that the next one outdates: a terminal overwrites it, a file leaves it out."""

_BAR_WIDTH = 20
# In seconds: how often the bar is redrawn, and how often a line of it stays in a log.
_REDRAW_EVERY, _KEEP_EVERY = 0.2, 30.0


class ProgressBar:
    """The time left goes by the pace since the first update, which leaves out the set-up."""

    def __init__(self, logger: logging.Logger) -> None:
        self._logger = logger
        self._drawn = self._kept = time.monotonic()
        self._first: tuple[float, float] | None = None

    def update(self, done: float | None, text: str, *, keep: bool = False) -> None:
        """`done` runs from 0 to 1, and is None if the end is not known."""
        now = time.monotonic()
        started, done_before = self._first = self._first or (now, done or 0.0)
        keep = keep or now - self._kept > _KEEP_EVERY
        if not keep and now - self._drawn < _REDRAW_EVERY:
            return
        self._drawn, self._kept = now, now if keep else self._kept
        if done is not None:
            bar = ("#" * round(_BAR_WIDTH * done)).ljust(_BAR_WIDTH, ".")
            text = f"[{bar}] {done:4.0%}  {text}"
            if done_before < done < 1:
                left = (now - started) * (1 - done) / (done - done_before)
                text += f", {timedelta(seconds=round(left))} left"
        self._logger.info("  %s", text, extra={PASSING: not keep})
