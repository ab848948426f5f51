"""Finds a table's columns by the names that people give them."""

from __future__ import annotations

import re
from collections.abc import Mapping

from windfarm_cfd.errors import InputError
from windfarm_cfd.io.tables import Table

SPEED = r"speeds?|wind_?speeds?|wind|ws|wsp|wspd|u|v"
SUMMARY = re.compile(r"(?:(?:grand |sub)?totals?|summe?|mean|average|avg):?", re.IGNORECASE)

# What is left of the usual units in a name such as "Wind Speed M S".
_USUAL_UNIT = r"(?:_(?:m_s|ms|mps|deg|m))?"


def find_named(table: Table, pattern: str) -> list[int]:
    """List the columns whose heading matches `pattern`, perhaps followed by a unit."""
    pattern = f"(?:{pattern}){_USUAL_UNIT}"
    return [column for column, name in enumerate(table.names) if re.fullmatch(pattern, name)]


def named_columns(table: Table, patterns: Mapping[str, str], notices: list[str]) -> dict[str, int]:
    """Match a column to each pattern, warn of other columns of numbers, and refuse total rows."""
    for row, cells in enumerate(table.rows):
        if SUMMARY.fullmatch(cells[0]):
            raise InputError(table.problem(f"a '{cells[0]}' row is not data; delete it", row))
    with_units = {name: f"(?:{pattern}){_USUAL_UNIT}" for name, pattern in patterns.items()}
    columns = table.match_columns(with_units, patterns, trusts_header=True)
    others = sorted(set(table.numeric_columns()) - set(columns.values()))
    notices += [str(table.problem("has no effect", column=column)) for column in others]
    return columns
