"""Reads YAML into plain values that remember the line they came from."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from windfarm_cfd.errors import InputError, Problem
from windfarm_cfd.io import limits
from windfarm_cfd.io.text import CODE_PAGE_NOTICE, is_code_page, read_text

OVERRIDE = "override"

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_INTEGER = re.compile(r"[-+]?\d{1,30}(?:_\d{3}){0,9}", re.ASCII)
_FLOAT = re.compile(r"[-+]?(?:\d+(?:_\d{3})*(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?", re.ASCII)
WORDS = {
    **dict.fromkeys(("true", "yes", "on"), True),
    **dict.fromkeys(("false", "no", "off"), False),
    **dict.fromkeys(("null", "none", "~", "")),
}
_STANDARD_TAGS = {
    f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "null", "seq", "map")
}
_TEXT_KEY = re.compile(
    r"(?:name|label|path|folder|read_turb_data|chord_override|motion_file|curves)$", re.IGNORECASE
)


@dataclass(frozen=True)
class Place:
    """Where a key was written, and how it was spelt there."""

    file: Path | str
    line: int | None = None
    key: str | None = None

    def problem(self, cause: str) -> Problem:
        return Problem(cause, self.file, self.line, self.key)

    def child(self, key: object, line: int | None = None) -> Place:
        return Place(self.file, line or self.line, f"{self.key}.{key}" if self.key else str(key))


class Block(dict[Any, Any]):
    """A YAML mapping that knows the place of each key and finds keys in any letter case."""

    def __init__(self, place: Place) -> None:
        super().__init__()
        self.place = place
        self.places: dict[Any, Place] = {}
        self._spellings: dict[str, Any] = {}

    def has(self, key: object) -> bool:
        return str(key).lower() in self._spellings

    def value(self, key: object, default: Any = None) -> Any:
        return self[self._spellings[str(key).lower()]] if self.has(key) else default

    def where(self, key: object) -> Place:
        if self.has(key):
            return self.places[self._spellings[str(key).lower()]]
        return self.place.child(key)

    def put(self, key: object, value: Any, place: Place | None = None) -> None:
        key = self._spellings.get(str(key).lower(), key)
        self.places[key] = place or self.where(key)
        self._spellings[str(key).lower()] = key
        self[key] = value

    def take(self, key: object) -> tuple[Any, Place]:
        key = self._spellings.pop(str(key).lower())
        return self.pop(key), self.places.pop(key)

    def block(self, key: object) -> Block:
        """The mapping under `key`; a loose, empty one if there is none."""
        value = self.value(key)
        return value if isinstance(value, Block) else Block(self.where(key))

    def find(self, path: Sequence[object]) -> Place:
        """The place of a nested key, or of the nearest enclosing one that was written."""
        inner = self.value(path[0])
        if len(path) == 1 or (inner is not None and not isinstance(inner, Block)):
            return self.where(path[0])
        return self.block(path[0]).find(path[1:])


@dataclass
class Findings:
    """What reading a case has turned up so far."""

    problems: list[Problem] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)

    def refuse(self, place: Place, cause: str) -> None:
        self.problems.append(place.problem(cause))

    def notice(self, place: Place, remark: str) -> None:
        self.notices.append(str(place.problem(remark)))


_MakeBuilder = Callable[[Iterator[Any], Findings], "Builder"]


def means_no_limit(key: object, text: object) -> bool:
    """`final_time: none` is a value, whereas for any other key the word leaves it unset."""
    return (str(key).lower(), str(text).lower()) == ("final_time", "none")


def holds_text(key: object) -> bool:
    """Whether a key's value is a name or a path, in which 007 and `no` stay as typed."""
    return bool(_TEXT_KEY.search(str(key)))


def adopt(value: Any, place: Place, depth: int = 0) -> Any:
    """A deep copy of a Python value in the form that the YAML reader gives."""
    if depth > limits.YAML_DEPTH:
        raise InputError(place.problem(f"is nested deeper than {limits.YAML_DEPTH} levels"))
    if hasattr(value, "model_dump"):
        value = value.model_dump(by_alias=True)
    elif hasattr(value, "tolist"):
        value = value.tolist()
    if hasattr(value, "items"):
        block = Block(place)
        for key, item in value.items():
            line = value.where(key).line if isinstance(value, Block) else None
            inner = place.child(key, line)
            block.put(key, adopt(item, inner, depth + 1), inner)
        return block
    if isinstance(value, list | tuple | range):
        return [adopt(item, place, depth + 1) for item in value]
    return value


def read_document(path: Path, findings: Findings) -> Block:
    """The sections of a parameter file."""
    place = Place(path)
    lines = read_text(path, limits.PARAMETER_FILE_BYTES).split("\n")
    _blank_title(lines, place, findings)
    foreign = [n for n, line in enumerate(lines, 1) if not line.partition("#")[0].isascii()]
    if foreign and is_code_page(path):
        findings.notice(Place(path, foreign[0]), CODE_PAGE_NOTICE)
    root = parse_text("\n".join(lines), place, findings, Builder)
    if not isinstance(root, Block) or not root:
        raise InputError(place.problem("holds no sections, such as 'domain:' and 'wind_farm:'"))
    return root


def _blank_title(lines: list[str], place: Place, findings: Findings) -> None:
    content = ((n, line) for n, line in enumerate(lines) if line.strip()[:1] not in ("", "#"))
    (number, first), (_, second) = next(content, (0, "")), next(content, (0, ""))
    if re.fullmatch(r"\w[^:]*", first) and re.match(r"\w+\s*:|---", second):
        findings.notice(Place(place.file, number + 1), "this line is taken as a title")
        lines[number] = ""


def parse_text(text: str, place: Place, findings: Findings, builder: _MakeBuilder) -> Any:
    """YAML forbids indenting with tabs. Accept it where the width of a tab changes nothing."""
    tabbed = re.search(r"^ *\t[ \t]*[^\s#]", text, re.MULTILINE)
    if tabbed is None:
        return parse_yaml(text.replace("\t", " "), place, findings, builder)
    first_tab = Place(place.file, text.count("\n", 0, tabbed.start()) + 1)
    if not re.search(r"^\t* +\t*[^\s#]", text, re.MULTILINE):
        return parse_yaml(text.expandtabs(4), place, findings, builder)
    readable: dict[int, Any] = {}
    for width in (2, 4, 8):
        try:
            readable[width] = parse_yaml(text.expandtabs(width), place, Findings(), builder)
        except InputError:
            continue
    if not readable or any(root != readable[min(readable)] for root in readable.values()):
        raise InputError(first_tab.problem("indentation mixes tabs and blanks; use blanks only"))
    return parse_yaml(text.expandtabs(min(readable)), place, findings, builder)


def parse_yaml(
    text: str, place: Place, findings: Findings, builder: _MakeBuilder | None = None
) -> Any:
    """The value of one YAML document."""
    try:
        return (builder or Builder)(yaml.parse(text, Loader=_LOADER), findings).document(place)
    except yaml.MarkedYAMLError as error:
        cause = f"is not valid YAML: {error.problem}"
        if error.context and error.context_mark:
            cause += f" ({error.context} that starts on line {error.context_mark.line + 1})"
        if "nesting depth" in cause:  # A recent libyaml reads ahead, and meets its own limit first.
            cause = f"is nested deeper than {limits.YAML_DEPTH} levels"
        line = error.problem_mark.line + 1 if error.problem_mark else None
        raise InputError(Problem(cause, place.file, line, place.key)) from None
    except (yaml.YAMLError, UnicodeError) as error:
        raise InputError(place.problem(f"is not valid YAML: {error}")) from None


class Builder:
    """Builds values from parser events, so that limits act before anything large exists."""

    def __init__(self, events: Iterator[Any], findings: Findings, depth: int = 0) -> None:
        self._events = events
        self._depth = depth
        self._findings = findings
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = 0
        self._aliases = 0

    def document(self, place: Place) -> Any:
        root = None
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                value = self._node(event, place, self._depth)
                if root is not None and value is not None:
                    cause = "a second YAML document starts here; keep one case in a file"
                    raise InputError(Problem(cause, place.file, _line(event)))
                root = root if value is None else value
        return root

    def _node(self, event: Any, place: Place, depth: int, as_text: bool = False) -> Any:
        here = Place(place.file, _line(event), place.key)
        if depth > limits.YAML_DEPTH:
            raise InputError(here.problem(f"is nested deeper than {limits.YAML_DEPTH} levels"))
        if isinstance(event, yaml.AliasEvent):
            return self._alias(str(event.anchor), here, depth)
        before = self._values
        self.count(1, here)
        value: Any
        if event.tag is not None and event.tag not in _STANDARD_TAGS:
            value = self.tagged(event, here, depth)
        elif isinstance(event, yaml.ScalarEvent):
            value = self.scalar(event, as_text)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._node(item, here, depth + 1) for item in self._children()]
        else:
            value = self._mapping(place, depth)
        if event.anchor:
            self._anchors[event.anchor] = (value, self._values - before)
        return value

    def _children(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def tagged(self, event: Any, place: Place, depth: int) -> Any:
        raise InputError(place.problem(f"the YAML tag {event.tag!r} is not supported"))

    def scalar(self, event: Any, as_text: bool) -> Any:
        return _scalar(event, as_text)

    def count(self, values: int, place: Place) -> None:
        self._values += values
        if self._values > limits.YAML_VALUES:
            cause = f"the file holds more than {limits.YAML_VALUES} values, counting aliases"
            raise InputError(place.problem(cause))

    def _alias(self, anchor: str, place: Place, depth: int) -> Any:
        self._aliases += 1
        if self._aliases > limits.YAML_ALIASES:
            raise InputError(place.problem(f"more than {limits.YAML_ALIASES} aliases are used"))
        if anchor not in self._anchors:
            raise InputError(place.problem(f"the alias *{anchor} names no finished anchor above"))
        value, size = self._anchors[anchor]
        self.count(size, place)
        return adopt(value, place, depth)

    def _mapping(self, place: Place, depth: int) -> Block:
        block = Block(place)
        inherited = []
        for event in self._children():
            line = _line(event)
            if not isinstance(event, yaml.ScalarEvent):
                raise InputError(Problem("a key must be a word or a number", place.file, line))
            if len(block) >= limits.YAML_KEYS:
                cause = f"has more than {limits.YAML_KEYS} keys"
                raise InputError(Problem(cause, place.file, line, place.key))
            name = event.value.strip()
            key = int(name) if _INTEGER.fullmatch(name) else name
            inner = place if key == "<<" else place.child(key, line)
            first = next(self._events)
            value = self._node(first, inner, depth + 1, holds_text(key))
            if means_no_limit(key, getattr(first, "value", "")):
                value = "none"
            parents = value if isinstance(value, list) else [value]
            if key == "<<" and all(isinstance(parent, Block) for parent in parents):
                inherited += parents
            elif block.has(key):
                cause = f"is given twice; it is also on line {block.where(key).line}"
                self._findings.refuse(inner, cause)
            else:
                block.put(key, value, inner)
        for parent in inherited:
            for key, value in parent.items():
                if not block.has(key):
                    block.put(key, value, parent.where(key))
        return block


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1


def _scalar(event: Any, as_text: bool) -> Any:
    """Unlike YAML 1.1, this reads 1e-5 as a number, 010 as ten and 1:30 as text."""
    text = event.value
    if event.style or event.tag == "tag:yaml.org,2002:str":
        return text
    if len(text) > 1 and text[0] in "\u201c\u2018" and text[-1] in "\u201d\u2019":
        return text[1:-1]
    if text.lower() in WORDS:
        word = WORDS[text.lower()]
        return text if as_text and word is not None else word
    if as_text:
        return text
    if _INTEGER.fullmatch(text):
        return int(text)
    return float(text) if _FLOAT.fullmatch(text) else text
