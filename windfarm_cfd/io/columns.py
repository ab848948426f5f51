"""Finds a table's columns by the names that people give them."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping

from windfarm_cfd.errors import InputError
from windfarm_cfd.io.tables import Table

SPEED = r"speeds?|wind_?speeds?|wind|ws|wsp|wspd|u|v"
SUMMARY = re.compile(r"(?:(?:grand |sub)?totals?|summe?|mean|average|avg):?", re.IGNORECASE)

# What is left of the usual units in a name such as "Wind Speed M S".
_USUAL_UNIT = r"(?:_(?:m_s|ms|mps|deg|m))?"


def find_named(table: Table, pattern: str) -> list[int]:
    pattern = f"(?:{pattern}){_USUAL_UNIT}"
    return [column for column, name in enumerate(table.names) if re.fullmatch(pattern, name)]


def named_columns(
    table: Table, patterns: Mapping[str, str], notices: list[str], optional: Collection[str] = ()
) -> dict[str, int]:
    """The column of each name, whose pattern its heading matches. Without a header, by order.

    Any other column of numbers gets a notice.
    """
    table.check_widths(len(table.header) or len(table.rows[0]))
    for row, cells in enumerate(table.rows):
        if SUMMARY.fullmatch(cells[0]):
            raise InputError(table.problem(f"a '{cells[0]}' row is not data; delete it", row))
    needed = [name for name in patterns if name not in optional]
    if not table.header:
        numeric = table.numeric_columns()
        if not len(needed) <= len(numeric) <= len(patterns):
            cause = f"expected the columns {', '.join(needed)}, but {len(numeric)} hold numbers"
            raise InputError(table.problem(cause, 0))
        return dict(zip(patterns, numeric, strict=False))
    columns = {}
    for name, pattern in patterns.items():
        found = find_named(table, pattern)
        if len(found) > 1:
            cause = f"gives {name} a second time; keep one of the columns"
            raise InputError(table.problem(cause, column=found[1]))
        if found:
            columns[name] = found[0]
        elif name in needed:
            cause = f"has no column {name}; name the columns {', '.join(needed)}"
            raise InputError(table.problem(cause))
    others = sorted(set(table.numeric_columns()) - set(columns.values()))
    notices += [str(table.problem("has no effect", column=column)) for column in others]
    return columns
