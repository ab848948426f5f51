"""The errors that a user can act on. Anything else that escapes is a fault of ours."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

START_AFRESH = "Run without --resume to start afresh."
"""Ends the message about stored work that cannot be used."""


class WindfarmError(Exception):
    """Base of every error that is reported as a message, without a traceback."""


@dataclass(frozen=True)
class Problem:
    """One fault in a user's input, and where it stands."""

    cause: str
    file: Path | str | None = None
    line: int | None = None
    key: str | None = None

    def __str__(self) -> str:
        place = ":".join(str(part) for part in (self.file, self.line) if part is not None)
        return ": ".join(part for part in (place, self.key, self.cause) if part)


class InputError(WindfarmError):
    """The parameter file, or a file that it names, cannot be used. Lists every problem found."""

    def __init__(self, problems: Problem | Iterable[Problem]) -> None:
        self.problems = (problems,) if isinstance(problems, Problem) else tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(str(problem) for problem in self.problems)


class ConvergenceError(WindfarmError):
    """A flow solve or an optimisation ended without an answer that can be trusted."""


class MissingDependencyError(WindfarmError):
    """The case needs a package that is not installed. The message says how to get it."""


class Interrupted(KeyboardInterrupt):
    """A signal has stopped the run. Like Ctrl-C, it passes through `except Exception`."""
