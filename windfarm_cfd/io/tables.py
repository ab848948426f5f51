"""The one reader of users' tables: farms, terrain, inflow lists, outlines and fields.

`read_table(path).numbers(range(3))` gives the first three columns as an array.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from windfarm_cfd.errors import InputError, Problem
from windfarm_cfd.io import limits
from windfarm_cfd.io.fields import LARGEST_NUMBER
from windfarm_cfd.io.numerals import ambiguity, readings
from windfarm_cfd.io.table_layout import HeaderTest, content_lines, find_layout, split
from windfarm_cfd.io.text import quote, read_text

MOST_PROBLEMS = 20

_SAMPLED_ROWS = 200
_UNITS = {
    "length": {
        **dict.fromkeys(("m", "meter", "meters", "metre", "metres"), 1.0),
        "km": 1000.0,
        "ft": 0.3048,
    },
    "angle": {
        **dict.fromkeys(("rad", "rads", "radian", "radians"), 1.0),
        **dict.fromkeys(("deg", "degree", "degrees", "\u00b0"), math.pi / 180),
    },
    "speed": {"m/s": 1.0, "m_s": 1.0, "km/h": 1 / 3.6},
    "ratio": {"%": 0.01},
    "rotation": {"rpm": 1.0, "1/min": 1.0},
    "duration": {**dict.fromkeys(("s", "sec", "seconds"), 1.0), "ms": 1e-3, "min": 60.0},
}
_HEADING = re.compile(
    r"(?P<name>.*?)(?:[(\[](?P<unit>[^)\]]*)[)\]]"
    r"|[_ ](?P<suffix>m|km|ft|deg|degrees|rad|m_s|m/s))?"
)
_SYNONYMS = {
    "easting": "x",
    "northing": "y",
    "elevation": "z",
    "wind_speed": "speed",
    "velocity": "speed",
    "hh_vel": "speed",
    "inflow_angle": "angle",
    "weights": "weight",
    "frequency": "weight",
    "probability": "weight",
}


def parse_heading(heading: str) -> tuple[str, str]:
    """A column's name, in lower case with underscores, and its unit: "Yaw (deg)" has both."""
    match = _HEADING.fullmatch(heading[:200].strip().lower())
    assert match is not None
    name = re.sub(r"[\s_-]+", "_", match["name"].strip(" #'"))
    return _SYNONYMS.get(name, name), (match["unit"] or match["suffix"] or "").strip()


@dataclass(frozen=True)
class Table:
    """Cells of text, with the line of each row. `header` is empty if the file has none."""

    path: Path
    header: tuple[str, ...]
    header_line: int | None
    rows: list[list[str]]
    lines: list[int]
    separator: str

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(parse_heading(heading)[0] for heading in self.header)

    @cached_property
    def width(self) -> int:
        return max(map(len, self.rows))

    def problem(self, cause: str, row: int | None = None, column: int | None = None) -> Problem:
        """A problem at a row, or at the header if no row is given."""
        key = None if column is None else f"column {column + 1}"
        if column is not None and column < len(self.header) and self.header[column]:
            key = self.header[column]
        return Problem(cause, self.path, self.header_line if row is None else self.lines[row], key)

    def texts(self, column: int) -> list[str]:
        return [row[column] if column < len(row) else "" for row in self.rows]

    def is_text(self, column: int) -> bool:
        """Whether a column holds words or nothing, as against numbers, perhaps with a typo."""
        return not any(readings(cell) for cell in self.texts(column)[:_SAMPLED_ROWS])

    def numeric_columns(self) -> list[int]:
        return [column for column in range(self.width) if not self.is_text(column)]

    def numbers(self, columns: Iterable[int] | None = None) -> NDArray[np.float64]:
        """The given columns, or else all that are not text, with one row per row of the table."""
        columns = self.numeric_columns() if columns is None else list(columns)
        count = len(self.rows)
        texts = [text for column in columns for text in self.texts(column)]
        values = self.convert(texts, lambda index: (index % count, columns[index // count]))
        return values.reshape(len(columns), count).T

    def convert(
        self, texts: list[str], cell: Callable[[int], tuple[int, int]]
    ) -> NDArray[np.float64]:
        """The values of `texts`, of which `cell` gives the row and column by their index."""
        joined = "".join(texts)
        if self.separator != ";" and joined.isascii() and "_" not in joined:
            try:
                values = np.fromiter(map(float, texts), float, len(texts))
                if (np.abs(values) <= LARGEST_NUMBER).all() and not self._has_decimal_commas:
                    return values
            except ValueError:
                pass  # the slow way below tells which cell it was
        found = [readings(text) for text in texts]
        mark = self._decimal_mark(found)
        values = np.empty(len(texts))
        problems = []
        for index, (text, options) in enumerate(zip(texts, found, strict=True)):
            distinct = set(options.values())
            if len(distinct) == 2 and mark:
                distinct = {options[mark]}
            if len(distinct) == 1 and abs(value := distinct.pop()) <= LARGEST_NUMBER:
                values[index] = value
                continue
            if len(distinct) == 2:
                cause = ambiguity(text)
            else:
                cause = f"expected a number, got {quote(text)}" if text else "a number is missing"
            problems.append(self.problem(cause, *cell(index)))
            if len(problems) > MOST_PROBLEMS:
                break
        refuse(problems)
        return values

    @cached_property
    def _sampled_marks(self) -> set[str]:
        """The decimal marks that the first rows prove, whichever columns are asked for."""
        found = (readings(cell) for row in self.rows[:_SAMPLED_ROWS] for cell in row)
        return {next(iter(options)) for options in found if len(options) == 1}

    @property
    def _has_decimal_commas(self) -> bool:
        return "," in self._sampled_marks

    def _decimal_mark(self, found: list[dict[str, float]]) -> str | None:
        """The mark by which to read 1.234 and 1,234, or None if the table does not tell."""
        marks = self._sampled_marks | {next(iter(each)) for each in found if len(each) == 1}
        if marks:
            return marks.pop() if len(marks) == 1 else None
        # Without proof, take only a mark that is usual with this separator, and as a decimal one.
        usual = "," if self.separator == ";" else "."
        doubtful = (each for each in found if len(set(each.values())) == 2)
        is_decimal = all(abs(each[usual]) == min(map(abs, each.values())) for each in doubtful)
        return usual if is_decimal else None

    def scale(self, column: int, quantity: str, unstated: float = 1.0) -> float:
        """The factor to SI units and radians from the unit in a heading, or else `unstated`."""
        unit = parse_heading(self.header[column])[1] if column < len(self.header) else ""
        if unit in ("", "-") or quantity not in _UNITS:
            return unstated
        if unit not in _UNITS[quantity]:
            cause = f"unknown unit '{unit}'; choose from {', '.join(_UNITS[quantity])}"
            raise InputError(self.problem(cause, column=column))
        return _UNITS[quantity][unit]

    def check_widths(self, width: int) -> None:
        """Refuse rows with more cells than `width`, or with cells missing between blanks."""
        problems = []
        for index, row in enumerate(self.rows):
            if len(row) > width or (len(row) < width and self.separator == " "):
                cause = f"this row has {len(row)} values, but the table has {width} columns"
                if self.separator == "," and len(row) > width:
                    cause += "; with decimal commas, separate the columns by semicolons"
                problems.append(self.problem(cause, index))
                if len(problems) > MOST_PROBLEMS:
                    break
        refuse(problems)

    def find_headings(
        self, patterns: Mapping[str, str], *, by_word: bool = False
    ) -> tuple[dict[str, int], list[Problem]]:
        """Return the first column whose heading matches each pattern, and a problem per repeat."""
        named: dict[str, int] = {}
        repeats = []
        form = ".*(?<![a-z])(?:{})(?![a-z]).*" if by_word else "{}"
        for column, heading in enumerate(self.names):
            matches = [
                n for n, each in patterns.items() if re.fullmatch(form.format(each), heading)
            ]
            if matches and matches[0] in named and not by_word:
                cause = f"gives {matches[0]} a second time; keep one of the columns"
                repeats.append(self.problem(cause, column=column))
            elif new := [name for name in matches if name not in named]:
                named[new[0]] = column
        return named, repeats

    def match_columns(
        self,
        patterns: Mapping[str, str],
        needed: Collection[str],
        *,
        by_word: bool = False,
        trusts_header: bool = False,
    ) -> dict[str, int]:
        """Find columns by their headings, or else take the columns of numbers in their order.

        Args:
            patterns: A regular expression for the heading of each name, in the usual order.
            needed: The names that must be found.
            by_word: One word of a heading is enough, and any further columns are ignored.
            trusts_header: Go by the order only if the table has no header.

        Returns:
            The column of each name that was found, in the order of `patterns`.
        """
        width = len(self.header) or len(self.rows[0])
        if by_word:  # Between blanks, a heading of several words counts as several.
            width = max(len(self.header) * (self.separator != " "), len(self.rows[0]))
        self.check_widths(width)
        named, repeats = self.find_headings(patterns, by_word=by_word)
        missing = [name for name in needed if name not in named]
        if trusts_header or not missing:
            refuse(repeats[:1])
        if not missing:
            return {name: named[name] for name in patterns if name in named}
        listed = ", ".join(needed if trusts_header else patterns)
        if trusts_header and self.header:
            raise InputError(self.problem(f"has no column {missing[0]}; name the columns {listed}"))
        numeric = self.numeric_columns()
        columns = dict(zip(patterns, numeric, strict=False))
        if not columns.keys() >= set(needed) or (len(numeric) > len(patterns) and not by_word):
            cause = f"expected the columns {listed}, but {len(numeric)} hold numbers"
            raise InputError(self.problem(cause, 0))
        headed = {column: name for column, name in enumerate(self.names) if name in patterns}
        if by_word:
            headed = {column: name for name, column in named.items()}
        for name, column in columns.items():
            if headed.get(column, name) != name:
                cause = f"is out of place: it stands where {name} is expected; name all the columns"
                raise InputError(self.problem(f"{cause}, or order them {listed}", column=column))
        return columns

    def find_columns(self, names: Sequence[str], optional: int = 0) -> list[int]:
        """Match the columns called exactly `names`, of which the last `optional` may be absent."""
        patterns = {name: re.escape(name) for name in names}
        return list(self.match_columns(patterns, names[: len(names) - optional]).values())

    def select(self, quantities: Mapping[str, str], optional: int = 0) -> NDArray[np.float64]:
        """Columns by name or by order, in SI units. `quantities` maps names to length, angle..."""
        columns = self.find_columns(list(quantities), optional)
        scales = [self.scale(*pair) for pair in zip(columns, quantities.values(), strict=False)]
        return self.numbers(columns) * np.array(scales)


def refuse(problems: Sequence[Problem]) -> None:
    """Raise the problems of a table, if there are any, without burying the user in them."""
    if len(problems) > MOST_PROBLEMS:
        more = Problem("further problems are not listed", problems[0].file)
        raise InputError([*problems[:MOST_PROBLEMS], more])
    if problems:
        raise InputError(problems)


def read_table(
    path: Path,
    *,
    is_header: HeaderTest | None = None,
    max_bytes: int = limits.TABLE_BYTES,
    max_rows: int | None = None,
) -> Table:
    """Read a table of at least one row. `is_header` recognises the header by its cells."""
    return parse_table(read_text(path, max_bytes), path, is_header=is_header, max_rows=max_rows)


def parse_table(
    text: str, path: Path, *, is_header: HeaderTest | None = None, max_rows: int | None = None
) -> Table:
    """As `read_table`, for text that has been read from `path` already."""
    too_long = InputError(Problem(f"has more rows than the limit of {max_rows}", path))
    if max_rows is not None and text.count("\n") > 10 * max_rows:
        raise too_long
    content, comments = content_lines(text)
    for line in content:
        if len(line.text) > 100 * limits.TABLE_COLUMNS:
            raise InputError(Problem("this row is too long for a table", path, line.number))
    layout = find_layout(content, comments, is_header)
    if max_rows is not None and len(layout.rows) > max_rows:
        raise too_long
    if not layout.rows:
        raise InputError(Problem("holds no rows of numbers", path))
    for line in layout.rows if '"' in text else ():
        if line.text.count('"') % 2:
            cause = "a quotation mark is not closed; a cell cannot hold a line break"
            raise InputError(Problem(cause, path, line.number))
    rows = [split(line.text, layout.separator) for line in layout.rows]
    lines = [line.number for line in layout.rows]
    table = Table(path, layout.header, layout.header_line, rows, lines, layout.separator)
    if max(table.width, len(table.header)) > limits.TABLE_COLUMNS:
        raise InputError(Problem(f"has more than {limits.TABLE_COLUMNS} columns", path))
    return table
