"""The folder of a run. It knows which files are the run's own."""

from __future__ import annotations

import glob
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any

from windfarm_cfd.case import Case
from windfarm_cfd.case.companions import POLAR_FOLDER
from windfarm_cfd.errors import InputError, Problem
from windfarm_cfd.fem.backend import MPI
from windfarm_cfd.output.journal import Entry, Journal

_SUBFOLDERS = (
    "data/alm/angle_of_attack",
    "data/alm/rotor_force",
    "functions",
    "input_files",
    "mesh",
    "plots",
    "profiling",
    "timeSeries",
)
RESULTS_FILE = "results.json"
RESTART_FILE = "restart/restart.json"
START_AFRESH = "Run without --resume to start afresh."
LARGEST_COPIED_INPUT = 20_000_000  # bytes
_PARTIAL = ".partial-"
_MANIFEST = ".written"
_MANIFEST_HEADER = "windfarm-cfd manifest, format 1"


def find_root(case: Case, *, resume: bool = False) -> Path:
    """Where a case's run goes. A dated run is resumed in the latest folder of its name."""
    general = case.general
    plain = Path(general.output_folder).absolute() / general.name
    if not general.preappend_datetime:
        return plain
    pattern = f"{'[0-9]' * 8}_{'[0-9]' * 6}-{glob.escape(general.name)}"
    earlier = sorted(Path(general.output_folder).absolute().glob(pattern)) if resume else []
    stamped = f"{datetime.now().astimezone():%Y%m%d_%H%M%S}-{general.name}"
    return earlier[-1] if earlier else Path(general.output_folder).absolute() / stamped


class RunFolder:
    """Lists what it writes, so that the next run can clear that and nothing else.

    Every rank makes one. Text is written by the first rank only. With the `state` of an earlier
    run's folder, it goes back to that and keeps what had been written by then.
    """

    def __init__(
        self,
        case: Case,
        comm: MPI.Intracomm,
        *,
        clear: bool = True,
        state: dict[str, Any] | None = None,
    ) -> None:
        self.comm = comm
        self.is_writer: bool = comm.rank == 0
        self.is_resumed = state is not None
        self.root: Path = comm.bcast(find_root(case, resume=self.is_resumed))
        self._growing: set[str] = set()
        self._claimed: set[str] = set()
        self.journal = Journal()
        self._write_text = self.journal.deferrable("text", self._write_text_now)
        self._append = self.journal.deferrable("append", self._append_now)
        failures: list[Problem] = []
        if self.is_writer:
            try:
                if state is None:
                    self._prepare(case, clear)
                else:
                    self._rewind(state)
            except OSError as error:
                cause = f"cannot write to {error.filename}: {error.strerror}"
                failures = [case.locate("general.output_folder", cause)]
            except InputError as error:
                failures = list(error.problems)
        if failures := comm.bcast(failures):
            raise InputError(failures)

    @contextmanager
    def for_wind(self, wind: int, group: MPI.Intracomm) -> Iterator[list[Entry]]:
        """Within the block, the first rank of `group` writes the files that are this wind's alone.

        Text waits in the list that is yielded, for `replay`. A lone group writes it at once.
        """
        if group.size == self.comm.size:
            yield []
            return
        self.is_writer = group.rank == 0
        try:
            with self.journal.noting(wind) as entries:
                yield entries
        finally:
            self.is_writer = self.comm.rank == 0

    def replay(self, entries: list[Entry]) -> None:
        if self.is_writer:
            self.journal.replay(entries)

    def claim(self, relative: str) -> Path:
        """Return the path for a file that this run is about to write."""
        path = self.root / relative
        path.parent.mkdir(parents=True, exist_ok=True)
        if self.is_writer and relative not in self._claimed:
            self._claimed.add(relative)
            with (self.root / _MANIFEST).open("a", encoding="utf-8") as manifest:
                manifest.write(relative + "\n")
        return path

    @contextmanager
    def replacing(self, relative: str, *, durable: bool = False) -> Iterator[Path]:
        """Give a path to write to, which takes the file's place only when it is complete."""
        path = self.claim(relative)
        partial = path.with_name(f"{_PARTIAL}{os.getpid()}-{path.name}")
        try:
            yield partial
            if durable:
                _flush_to_disk(partial)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)

    def write_text(self, relative: str, text: str) -> None:
        if self.is_writer:
            self._write_text(relative, text)

    def append_row(self, relative: str, header: str, row: str) -> None:
        """Add a line to a table, which this run's first row starts afresh."""
        if self.is_writer:
            self._append(relative, f"{header}\n".encode(), f"{row}\n".encode())

    def append_bytes(self, relative: str, content: bytes) -> None:
        if self.is_writer:
            self._append(relative, b"", content)

    def has_written(self, relative: str) -> bool:
        return bool(self.comm.bcast(relative in self._claimed))

    def state(self) -> dict[str, Any]:
        """On the first rank: the files so far, and the length of those that grow."""
        for name in self._growing:
            _flush_to_disk(self.root / name)
        written = [name for name in sorted(self._claimed) if (self.root / name).exists()]
        lengths = {name: (self.root / name).stat().st_size for name in sorted(self._growing)}
        return {
            "written": [*written, *self._claimed.intersection([RESTART_FILE])],
            "lengths": lengths,
        }

    def _write_text_now(self, relative: str, text: str) -> None:
        with self.replacing(relative) as path:
            path.write_text(text, encoding="utf-8")

    def _append_now(self, relative: str, opening: bytes, content: bytes) -> None:
        is_new = relative not in self._growing
        with self.claim(relative).open("wb" if is_new else "ab") as file:
            file.write(opening + content if is_new else content)
        self._growing.add(relative)

    def _rewind(self, state: dict[str, Any]) -> None:
        root = self.root.resolve()
        for name, length in state["lengths"].items():
            path = (root / name).resolve()
            if not (path.is_relative_to(root) and path.is_file() and path.stat().st_size >= length):
                cause = f"is missing or cut short, so the run cannot go on. {START_AFRESH}"
                raise InputError(Problem(cause, root / name))
        self._clear_earlier_run(keep={(root / name).resolve() for name in state["written"]})
        for name in state["written"]:
            self.claim(name)
        for name, length in state["lengths"].items():
            os.truncate(root / name, length)
        self._growing = set(state["lengths"])

    def _prepare(self, case: Case, clear: bool) -> None:
        for name in _SUBFOLDERS:
            (self.root / name).mkdir(parents=True, exist_ok=True)
        inputs = list(dict.fromkeys(path.resolve() for path in (case.source, *case.input_files)))
        results = self.root / RESULTS_FILE
        if clear:
            # Listed or not: it must never pass for the outcome of a run that then fails.
            results.unlink(missing_ok=True)
        if clear or not (self.root / _MANIFEST).exists():
            self._clear_earlier_run(keep=set(inputs))
        # Results that stay keep the copies of the files that they came from.
        if not results.exists():
            for source in inputs:
                self._copy_input(source)

    def _clear_earlier_run(self, keep: set[Path]) -> None:
        manifest, root = self.root / _MANIFEST, self.root.resolve()
        lines = manifest.read_text("utf-8", "replace").splitlines() if manifest.exists() else []
        if lines[:1] == [_MANIFEST_HEADER]:
            paths = [(root / line).resolve() for line in lines[1:]]
            # A run that was killed while it wrote a file has left a part of it.
            for parent in {path.parent for path in paths}:
                paths += parent.glob(f"{_PARTIAL}[0-9]*-*") if parent.is_relative_to(root) else ()
            for path in paths:
                if path.is_relative_to(root) and path.is_file() and path not in keep:
                    path.unlink()
        manifest.write_text(_MANIFEST_HEADER + "\n", encoding="utf-8")

    def _copy_input(self, source: Path) -> None:
        if source.is_file() and (size := source.stat().st_size) > LARGEST_COPIED_INPUT:
            self.append_row("input_files/not_copied.txt", "bytes path", f"{size} {source}")
            return
        place = (
            f"input_files/{POLAR_FOLDER}" if source.parent.name == POLAR_FOLDER else "input_files"
        )
        relative, copies = f"{place}/{source.name}", 1
        while relative in self._claimed:
            copies += 1
            relative = f"{place}/{copies}-{source.name}"
        if source.is_file() and source != (self.root / relative).resolve():
            with self.replacing(relative) as path:
                shutil.copyfile(source, path)


def _flush_to_disk(path: Path) -> None:
    with path.open("rb") as file:
        os.fsync(file.fileno())
