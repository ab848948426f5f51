"""Keeps what a run logs: all of it in log.txt, and the warnings for its result."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from windfarm_cfd.errors import WindfarmError
from windfarm_cfd.output.folder import RunFolder


class _RunLog(logging.Handler):
    def __init__(self, folder: RunFolder, name: str) -> None:
        super().__init__(logging.INFO)
        self.warnings: list[str] = []
        self._file = folder.claim(name).open("w", encoding="utf-8") if folder.is_writer else None

    def emit(self, record: logging.LogRecord) -> None:
        text = record.getMessage()
        if record.levelno >= logging.WARNING:
            if text not in self.warnings:
                self.warnings.append(text)
            text = f"Warning: {text}"
        self.write(text)

    def write(self, text: str) -> None:
        if self._file is not None:
            self._file.write(text + "\n")
            self._file.flush()

    def close(self) -> None:
        if self._file is not None:
            self._file.close()
        super().close()


@contextmanager
def logging_to(folder: RunFolder, name: str = "log.txt") -> Iterator[list[str]]:
    """Yield the list that collects the warnings of the block."""
    logger, log = logging.getLogger("windfarm_cfd"), _RunLog(folder, name)
    level = logger.level
    logger.setLevel(min(logger.getEffectiveLevel(), logging.INFO))
    logger.addHandler(log)
    try:
        yield log.warnings
    except WindfarmError as error:
        log.write(f"Error: {error}")
        raise
    finally:
        logger.removeHandler(log)
        logger.setLevel(level)
        log.close()
