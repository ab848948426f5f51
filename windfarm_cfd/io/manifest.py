"""The list of the files that a run has written. Only these are ever removed."""

from __future__ import annotations

import itertools
import os
import shutil
from collections.abc import Collection, Iterable
from pathlib import Path

PARTIAL = ".partial-"
"""Begins the name of a file that is still being written."""
_NAME = ".written"
_HEADER = "windfarm-cfd manifest, format 1"


class Manifest:
    def __init__(self, root: Path) -> None:
        self._root, self._path = root.resolve(), root / _NAME

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and self._is_file_inside(name) and name in self._listed()

    def names(self) -> list[str]:
        """Of the listed files that exist inside the folder."""
        return [name for name in self._listed() if self._is_file_inside(name)]

    def add(self, name: str) -> None:
        append_whole(self._path, f"{name}\n".encode())

    def clear(self, keep: Iterable[str] = (), inputs: Collection[Path] = ()) -> None:
        """Remove all but `keep`. What the case reads as `inputs` stays, and is the user's now."""
        kept = dict.fromkeys(keep)
        # A run that is killed in between must not leave half a folder that looks finished.
        for name in sorted(self.names(), key=lambda name: ("/" in name, name != "results.json")):
            if name not in kept and (self._root / name).resolve() not in inputs:
                (self._root / name).unlink()
        self._remove_partial_files()
        partial = self._path.with_name(f"{PARTIAL}0-{_NAME}")
        partial.write_text("".join(f"{line}\n" for line in (_HEADER, *kept)), encoding="utf-8")
        partial.replace(self._path)

    def move_to(self, target: Path, inputs: Collection[Path]) -> None:
        """Make `target` the folder of the run that is listed. `inputs` stay here too."""
        for name in (*self.names(), _NAME):
            source = self._root / name
            (target / name).parent.mkdir(parents=True, exist_ok=True)
            is_needed = name == _NAME or source.resolve() in inputs
            (shutil.copyfile if is_needed else shutil.move)(source, target / name)

    def _listed(self) -> dict[str, None]:
        is_there = self._path.is_file()
        lines = self._path.read_text("utf-8", "replace").splitlines() if is_there else []
        return dict.fromkeys(lines[1:] if lines[:1] == [_HEADER] else ())

    def _is_file_inside(self, name: str) -> bool:
        path = self._root / name
        return (
            os.path.isfile(path)
            and not path.is_symlink()
            and path.resolve().is_relative_to(self._root)
        )

    def _remove_partial_files(self) -> None:
        for parent in {os.path.dirname(name) for name in self._listed()}:
            place = self._root / parent
            if os.path.isdir(place) and place.resolve().is_relative_to(self._root):
                for path in filter(Path.is_file, place.glob(f"{PARTIAL}[0-9]*-*")):
                    path.unlink()


def append_whole(path: Path, content: bytes) -> None:
    """Append all of the text or none: a full disk or a signal must not leave half a row."""
    with path.open("ab", buffering=0) as file:
        written = 0
        try:
            while written < len(content):
                written += file.write(content[written:])
        except BaseException:
            if 0 < written < len(content):
                file.truncate(file.tell() - written)
            raise


def unused_folder(root: Path, stem: str) -> Path:
    folders = (root / f"{stem}_{number}" for number in itertools.count(1))
    return next(folder for folder in folders if not os.path.lexists(folder))
