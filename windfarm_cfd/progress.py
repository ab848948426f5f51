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
    def __init__(self, logger: logging.Logger, done: float = 0.0) -> None:
        self._logger, self._done_before = logger, done
        self._start = self._drawn = self._kept = time.monotonic()

    def update(self, done: float, text: str, *, keep: bool = False) -> None:
        """`done` runs from 0 to 1."""
        now = time.monotonic()
        keep = keep or now - self._kept > _KEEP_EVERY
        if not keep and now - self._drawn < _REDRAW_EVERY:
            return
        self._drawn, self._kept = now, now if keep else self._kept
        bar = ("#" * round(_BAR_WIDTH * done)).ljust(_BAR_WIDTH, ".")
        if self._done_before < done < 1:
            left = (now - self._start) * (1 - done) / (done - self._done_before)
            text += f", {timedelta(seconds=round(left))} left"
        self._logger.info("  [%s] %3.0f%%  %s", bar, 100 * done, text, extra={PASSING: not keep})
