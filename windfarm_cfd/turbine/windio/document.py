"""Reads a windIO file into plain values, and hands them out with their place in the file."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
import yaml

from windfarm_cfd.arrays import Array
from windfarm_cfd.errors import InputError, Problem
from windfarm_cfd.io import limits
from windfarm_cfd.io.includes import INCLUDE_TAG, find_included
from windfarm_cfd.io.text import quote, read_text
from windfarm_cfd.turbine.model import Curve

MOST_VALUES = 2_000_000  # with aliases and included files written out

NUMBER = re.compile(r"[-+]?(?:\d+(?:_\d{3})*(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?", re.ASCII)
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_WORDS = {"true": True, "false": False, "null": None, "~": None, "": None}
_WORDS_OF_NUMBERS = {".inf": math.inf, "+.inf": math.inf, "-.inf": -math.inf, ".nan": math.nan}
_STANDARD_TAGS = {
    f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "null", "seq", "map")
}
# These hold names, in which 0012 stays as typed.
_TEXT_KEYS = {"name", "labels", "configuration", "material", "web", "windIO_version"}


@dataclass(frozen=True)
class Entry:
    """A value in a file, or None where the file has none, and the path that leads to it."""

    value: Any
    file: Path
    lines: dict[str, int]
    path: str = ""
    line: int | None = None

    def __bool__(self) -> bool:
        return self.value is not None

    def __getitem__(self, dotted: str) -> Entry:
        entry = self
        for key in dotted.split("."):
            if entry and not isinstance(entry.value, dict):
                entry.refuse(f"must hold keys such as '{key}', not {quote(entry.value)}")
            entry = entry.child(key, (entry.value or {}).get(key))
        return entry

    def child(self, key: str | int, value: Any) -> Entry:
        path = _joined(self.path, key)
        return Entry(value, self.file, self.lines, path, self.lines.get(path, self.line))

    def first(self, *paths: str) -> Entry:
        """The first of several spellings that the file uses."""
        return next((self[path] for path in paths if self[path]), self[paths[0]])

    def problem(self, cause: str) -> Problem:
        return Problem(cause, self.file, self.line, self.path or None)

    def refuse(self, cause: str) -> NoReturn:
        raise InputError(self.problem(cause))

    def required(self) -> Entry:
        return self if self else self.refuse("is missing")

    def items(self) -> list[Entry]:
        if not isinstance(self.required().value, list) or not self.value:
            self.refuse(f"must be a list with at least one item, not {quote(self.value)}")
        return [self.child(index, item) for index, item in enumerate(self.value)]

    def text(self, default: str | None = None) -> str:
        if not self and default is not None:
            return default
        if isinstance(self.required().value, dict | list):
            self.refuse(f"must be text, not {quote(self.value)}")
        return str(self.value)

    def number(self, default: float | None = None, low: float = -1e30, high: float = 1e30) -> float:
        if not self and default is not None:
            return default
        value = self.required().value
        if isinstance(value, str) and NUMBER.fullmatch(value.strip()):
            value = float(value)
        if isinstance(value, bool) or not isinstance(value, int | float) or math.isnan(value):
            self.refuse(f"must be a number, not {quote(value)}")
        if not low <= value <= high:
            bound = f"at least {low:g}" if value < low else f"at most {high:g}"
            self.refuse(f"must be {bound}, not {value:g}")
        return float(value)

    def numbers(self, low: float = -1e30, high: float = 1e30) -> Array:
        if isinstance(self.value, list) and {type(item) for item in self.value} <= {int, float}:
            values = np.array(self.value, float)
            if len(values) and ((low <= values) & (values <= high)).all():
                return values
        return np.array([item.number(None, low, high) for item in self.items()])

    def curve(
        self, low: float = -1e30, high: float = 1e30, keys: tuple[str, str] = ("grid", "values")
    ) -> Curve:
        along, of = self.required()[keys[0]], self[keys[1]]
        grid, values = along.numbers(), of.numbers(low, high)
        if len(grid) != len(values):
            of.refuse(f"has {len(values)} values, but '{keys[0]}' has {len(grid)}")
        falling = np.flatnonzero(np.diff(grid) <= 0)
        if len(falling):
            index = int(falling[0]) + 1
            cause = f"must ascend, but {grid[index]:g} follows {grid[index - 1]:g} at index {index}"
            along.refuse(cause)
        return Curve(grid, values)


def _joined(path: str, key: str | int) -> str:
    if isinstance(key, int):
        return f"{path}[{key}]"
    return f"{path}.{key}" if path else key


def load_document(path: Path) -> Entry:
    """The whole file. As in windIO, numbers are YAML 1.2's and `!include` names another file."""
    builder = _Builder()
    root = Entry(builder.file(path, "", 0), path, builder.lines)
    if not isinstance(root.value, dict) or "components" not in root.value:
        root.refuse("is not a windIO turbine file: it has no section 'components'")
    return root


class _Builder:
    """Builds values from parser events, so that limits act before anything large exists."""

    def __init__(self) -> None:
        self.lines: dict[str, int] = {}
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._files: list[Path] = []
        self._values = 0

    def file(self, file: Path, path: str, depth: int) -> Any:
        text = read_text(file, limits.WINDIO_BYTES)
        if not re.search(r"^ *\t[ \t]*[^\s#]", text, re.MULTILINE):
            return self._parse(text.replace("\t", " "), file, path, depth)
        # YAML forbids indenting with tabs. Accept it where the width of a tab changes nothing.
        readings = []
        before = self._values, list(self._files)
        for width in (2, 4, 8):
            self._values, self._files = before[0], list(before[1])
            with suppress(InputError):
                readings.append(self._parse(text.expandtabs(width), file, path, depth))
        self._files = before[1]
        if not readings or any(each != readings[0] for each in readings):
            raise InputError(Problem("cannot be read with tabs for indentation; use blanks", file))
        return readings[0]

    def _parse(self, text: str, file: Path, path: str, depth: int) -> Any:
        self._files.append(file)
        root = None
        try:
            events = yaml.parse(text, Loader=_LOADER)
            for event in events:
                if isinstance(event, yaml.NodeEvent):
                    value = self._node(event, events, path, depth, False)
                    if root is not None and value is not None:
                        self._refuse(event, "", "a second YAML document starts here")
                    root = root if value is None else value
        except yaml.MarkedYAMLError as error:
            number = error.problem_mark.line + 1 if error.problem_mark else None
            raise InputError(Problem(f"is not valid YAML: {error.problem}", file, number)) from None
        except (yaml.YAMLError, UnicodeError) as error:
            raise InputError(Problem(f"is not valid YAML: {error}", file)) from None
        self._files.pop()
        return root

    def _refuse(self, event: Any, path: str, cause: str) -> NoReturn:
        raise InputError(Problem(cause, self._files[-1], event.start_mark.line + 1, path or None))

    def _node(self, event: Any, events: Iterator[Any], path: str, depth: int, text: bool) -> Any:
        if depth > limits.YAML_DEPTH:
            self._refuse(event, path, f"is nested deeper than {limits.YAML_DEPTH} levels")
        if self._values > MOST_VALUES:
            self._refuse(event, path, f"the file holds more than {MOST_VALUES} values")
        value: Any
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                self._refuse(event, path, f"the alias *{event.anchor} names no anchor above")
            value, size = self._anchors[str(event.anchor)]
            self._values += size
            return unshared(value) if self._values <= MOST_VALUES else self._too_many(event, path)
        before = self._values
        self._values += 1
        if event.tag == INCLUDE_TAG and isinstance(event, yaml.ScalarEvent):
            try:
                included = find_included(event.value, self._files)
            except ValueError as error:
                self._refuse(event, path, str(error))
            value = self.file(included, path, depth + 1)
        elif event.tag is not None and event.tag not in _STANDARD_TAGS:
            self._refuse(event, path, f"the YAML tag {event.tag!r} is not supported")
        elif isinstance(event, yaml.ScalarEvent):
            value = _scalar(event, text)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = []
            while not isinstance(item := next(events), yaml.SequenceEndEvent):
                value.append(self._node(item, events, f"{path}[{len(value)}]", depth + 1, text))
        else:
            value = self._mapping(events, path, depth)
        if event.anchor:
            self._anchors[event.anchor] = (value, self._values - before)
        return value

    def _too_many(self, event: Any, path: str) -> NoReturn:
        self._refuse(event, path, f"the file holds more than {MOST_VALUES} values with its aliases")

    def _mapping(self, events: Iterator[Any], path: str, depth: int) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        while not isinstance(event := next(events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                self._refuse(event, path, "a key must be a word or a number")
            key, inner = event.value, _joined(path, event.value)
            value = self._node(next(events), events, inner, depth + 1, key in _TEXT_KEYS)
            if key in mapping and mapping[key] != value:
                self._refuse(event, inner, "is given twice, with different values")
            mapping[key] = value
            if len(self._files) == 1 and event.start_mark:
                self.lines[inner] = event.start_mark.line + 1
        merged = mapping.get("<<")
        parents: list[Any] = merged if isinstance(merged, list) else [merged]
        if all(isinstance(parent, dict) for parent in parents):
            del mapping["<<"]
            for parent in parents:
                mapping = parent | mapping
        return mapping


def unshared(value: Any) -> Any:
    """A deep copy in which no two places hold the same list or mapping."""
    if isinstance(value, dict):
        return {key: unshared(item) for key, item in value.items()}
    return [unshared(item) for item in value] if isinstance(value, list) else value


def _scalar(event: Any, as_text: bool) -> Any:
    text = event.value
    if event.style or event.tag == "tag:yaml.org,2002:str":
        return text
    if not as_text and NUMBER.fullmatch(text):
        return int(text) if len(text) < 19 and text.lstrip("+-").isdigit() else float(text)
    if len(text) > 1 and text[0] in "\u201c\u2018" and text[-1] in "\u201d\u2019":
        return text[1:-1]
    if as_text:
        return text or None
    return _WORDS.get(text.lower(), _WORDS_OF_NUMBERS.get(text.lower(), text))


def gridded(grid: Any, values: Any) -> dict[str, list[float]]:
    """A curve as windIO writes it."""
    return {"grid": np.asarray(grid, float).tolist(), "values": np.asarray(values, float).tolist()}


def put(document: dict[str, Any], dotted: str, value: Any) -> None:
    """Sets a nested key; None removes it."""
    *parents, key = dotted.split(".")
    for parent in parents:
        if not isinstance(document.get(parent), dict):
            if value is None:
                return
            document[parent] = {}
        document = document[parent]
    if value is None:
        document.pop(key, None)
    else:
        document[key] = value.item() if isinstance(value, np.generic) else value


def take(document: dict[str, Any], dotted: str) -> Any:
    """Removes a nested key, and any mapping that this empties. None if there is no such key."""
    key, _, rest = dotted.partition(".")
    if not rest:
        return document.pop(key, None)
    if not isinstance(document.get(key), dict):
        return None
    value = take(document[key], rest)
    if not document[key]:
        del document[key]
    return value
