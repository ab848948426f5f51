"""Puts a study's files in place, each whole, and never over one that it did not write."""

from __future__ import annotations

import hashlib
import json
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from windfarm_cfd.errors import InputError, Problem

FORMAT_VERSION = 1


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class DesignFolder:
    """A hidden ledger holds the digests of the files that the study of this name last wrote."""

    def __init__(self, folder: Path, name: str, inputs: Iterable[Path]) -> None:
        self.folder, self._inputs = folder, list(inputs)
        self._ledger = folder / f".{name}.written.json"

    def _written(self) -> dict[str, list[str]]:
        if not os.path.lexists(self._ledger):
            return {}
        try:
            ledger = json.loads(self._ledger.read_text(encoding="utf-8"))
            if ledger["format_version"] == FORMAT_VERSION:
                return {name: list(each) for name, each in ledger["files"].items()}
        except (ValueError, KeyError, TypeError, AttributeError):
            pass
        cause = "is damaged, or from a later version; choose another folder or name"
        raise InputError(Problem(cause, self._ledger))

    def _obstacle(self, name: str, written: dict[str, list[str]]) -> str:
        """Why a file that is there must stay."""
        path = self.folder / name
        if path.is_file() and any(path.samefile(each) for each in self._inputs):
            return "is an input of this study"
        if name not in written or path.is_symlink() or not path.is_file():
            return "was not written by this study"
        return "" if _digest(path) in written[name] else "was changed after it was written"

    def check(self, names: Iterable[str]) -> None:
        """Raises unless these can be written."""
        nearest = next(each for each in (self.folder, *self.folder.parents) if each.exists())
        if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
            raise InputError(Problem("is not a folder that can be written to", nearest))
        written = self._written()
        problems = [
            Problem(f"{cause}; move it, or choose another folder or name", self.folder / name)
            for name in names
            if os.path.lexists(self.folder / name) and (cause := self._obstacle(name, written))
        ]
        if problems:
            raise InputError(problems)

    @contextmanager
    def writing(self) -> Iterator[Path]:
        """Gives an empty folder, whose files then replace those of the last run."""
        self.folder.mkdir(parents=True, exist_ok=True)
        draft = Path(tempfile.mkdtemp(prefix="unfinished-", dir=self.folder))
        try:
            yield draft
        except BaseException:
            if not any(draft.iterdir()):
                draft.rmdir()
            raise
        new = {path.name: [_digest(path)] for path in sorted(draft.iterdir())}
        try:
            self.check(new)
        except InputError as error:
            raise InputError([*error.problems, Problem("holds the results", draft)]) from None
        old = self._written()
        # Until all are in place, either version of a file counts as ours.
        self._note(draft, {name: old.get(name, []) + new.get(name, []) for name in old | new})
        for name in new:
            (draft / name).replace(self.folder / name)
        for name in old.keys() - new.keys():
            if name == Path(name).name and not self._obstacle(name, old):
                (self.folder / name).unlink()
        self._note(draft, new)
        shutil.rmtree(draft)

    def _note(self, draft: Path, files: dict[str, list[str]]) -> None:
        ledger = draft / self._ledger.name
        ledger.write_text(json.dumps({"format_version": FORMAT_VERSION, "files": files}), "utf-8")
        ledger.replace(self._ledger)
