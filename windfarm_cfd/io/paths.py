"""Finds the files that a case names."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from windfarm_cfd.io.document import Findings, Place
from windfarm_cfd.io.text import nearest


def expand(name: str | os.PathLike[str]) -> Path:
    """A path with a leading ~ replaced by the home folder, if there is such a home."""
    try:
        return Path(name).expanduser()
    except RuntimeError:
        return Path(name)


def _is(test: Callable[[Path], bool], path: Path) -> bool:
    try:
        return test(path)
    except (OSError, ValueError):  # a name that is too long, or a folder that is closed to us
        return False


class InputFiles:
    """Looks in the working folder, then beside the parameter file, and lists what it found."""

    def __init__(self, source: Path, findings: Findings) -> None:
        self.folders = tuple(dict.fromkeys((Path.cwd(), source.parent)))
        self._findings = findings
        self.found: list[Path] = []

    def _candidates(self, names: Sequence[Path]) -> Iterator[Path]:
        for folder in self.folders:
            for name in names:
                for spelling in dict.fromkeys((str(name), str(name).replace("\\", "/"))):
                    yield folder / expand(spelling)

    def folder(self, name: Path) -> Path:
        existing = (path for path in self._candidates([name]) if _is(Path.is_dir, path))
        return Path(os.path.realpath(next(existing, name)))

    def look_for(self, names: Sequence[Path]) -> Path | None:
        """The first of `names` that is a file."""
        for path in self._candidates(names):
            if _is(Path.is_file, path):
                # The file keeps its own name even if it is a link: the suffix tells its format.
                self.found.append(path.parent.resolve() / path.name)
                return self.found[-1]
        return None

    def require(self, names: Sequence[Path], place: Place) -> Path:
        """As `look_for`, but reports a problem if there is none."""
        if path := self.look_for(names):
            return path
        cause = f"there is no file '{names[0]}'"
        if not names[0].is_absolute():
            cause += " in " + " or in ".join(map(str, self.folders))
        for path in self._candidates(names[:1]):
            if _is(Path.is_dir, path):
                cause = f"'{names[0]}' is a folder; name a file in it"
                break
            if match := nearest(path.name, _files_in(path.parent), cutoff=0.8):
                cause += f"; did you mean '{match}'?"
                break
        self._findings.refuse(place, cause)
        return names[0]


def _files_in(folder: Path) -> list[str]:
    try:
        return [path.name for path in folder.iterdir()]
    except OSError:
        return []
