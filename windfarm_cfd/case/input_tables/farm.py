"""The table of an imported farm: which column means what."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from windfarm_cfd.errors import InputError, Problem
from windfarm_cfd.io import limits
from windfarm_cfd.io.columns import SUMMARY
from windfarm_cfd.io.fields import (
    INDUCTION,
    NOT_NEGATIVE,
    POSITIVE,
    choose,
    pitch_angle,
    yaw_angle,
)
from windfarm_cfd.io.tables import Table, parse_heading, read_table, refuse
from windfarm_cfd.io.text import CODE_PAGE_NOTICE, is_code_page, nearest

# The headings of each key, as `parse_heading` spells them.
_HEADINGS = {
    **{key: key for key in ("x", "y", "thickness", "force", "rpm", "windio", "derating")},
    "HH": "hh|hub_height|hubheight",
    "RD": "rd|diameter|rotor_diameter|rotordiameter",
    "yaw": "yaw|yaw_angle",
    "axial": "axial|axial_induction",
    "pitch": "pitch|pitch_angle",
    "curves": "curves|curve",
}
_KEYS = {name: key for key, names in _HEADINGS.items() for name in names.split("|")}
_QUANTITIES = {
    "yaw": "angle",
    "axial": "ratio",
    "rpm": "rotation",
    "pitch": "angle",
    "derating": "ratio",
}
_CHECKS = {
    "RD": POSITIVE.convert,
    "thickness": POSITIVE.convert,
    "yaw": yaw_angle,
    "axial": INDUCTION.convert,
    "derating": INDUCTION.convert,
    "rpm": NOT_NEGATIVE.convert,
    "pitch": pitch_angle,
}
_NAME_COLUMNS = ("name", "turbine_name", "label", "turbine", "turbine_id", "id", "wtg")


@dataclass(frozen=True)
class FarmTable:
    """`columns` holds x, y and turbine properties under their keys in the parameter file."""

    columns: dict[str, NDArray[np.float64]]
    forces: list[str] | None
    names: list[str] | None
    lines: list[int]
    notices: list[str]
    #: The cells of the column `windio`.
    turbine_files: list[str] | None = None
    #: The cells of the column `curves`.
    curve_files: list[str] | None = None


def _is_header(cells: Sequence[str]) -> bool:
    return {"x", "y"} <= {parse_heading(cell)[0] for cell in cells}


def read_farm_table(path: Path) -> FarmTable:
    table = read_table(
        path, is_header=_is_header, max_bytes=limits.SMALL_TABLE_BYTES, max_rows=limits.TURBINES
    )
    if not table.header:
        cause = "needs a header above this row that names the columns, with x and y among them"
        raise InputError(table.problem(cause, 0))
    table.check_widths(len(table.header))
    known, problems = table.find_headings(_HEADINGS)
    others = _other_columns(table, known, problems)
    force = known.pop("force", None)
    forces = None if force is None else _read_forces(table, force, problems)
    files = table.texts(known.pop("windio")) if "windio" in known else None
    curves = table.texts(known.pop("curves")) if "curves" in known else None
    columns = _read_numbers(table, known, problems)
    for row, cells in enumerate(table.rows):
        if word := next((cell for cell in cells if SUMMARY.fullmatch(cell)), None):
            problems.append(table.problem(f"a '{word}' row is not a turbine; delete it", row))
    refuse(sorted(problems, key=lambda problem: problem.line or 0))

    named = [column for name in _NAME_COLUMNS for column in others if table.names[column] == name]
    name_column = next(iter(named + [column for column in others if table.is_text(column)]), None)
    notices = [
        str(table.problem("is not a turbine property and has no effect", column=column))
        for column in others
        if column != name_column
    ]
    names = None if name_column is None else table.texts(name_column)
    if names and not "".join(names).isascii() and is_code_page(path):
        notices.append(str(Problem(CODE_PAGE_NOTICE, path)))
    return FarmTable(columns, forces, names, table.lines, notices, files, curves)


def _other_columns(table: Table, known: dict[str, int], problems: list[Problem]) -> list[int]:
    """List the columns that hold no turbine property. One that looks like a typo is a problem."""
    others = []
    absent = [name for name, key in _KEYS.items() if key not in known]
    for column, name in enumerate(table.names):
        if name in _KEYS or not any(table.texts(column)):
            continue
        if not table.is_text(column) and (meant := _meant(name, absent)):
            cause = f"unknown column; did you mean '{_KEYS[meant]}'?"
            problems.append(table.problem(cause, column=column))
        else:
            others.append(column)
    return others


def _meant(name: str, absent: list[str]) -> str | None:
    """Return the absent column that `name` is a typo of. Never `derating` for `rating`."""
    meant = nearest(name, absent, cutoff=0.75)
    return None if meant == "derating" and not name.startswith("d") else meant


def _read_forces(table: Table, column: int, problems: list[Problem]) -> list[str]:
    forces = []
    for row, cell in enumerate(table.texts(column)):
        try:
            forces.append(choose(cell, ("sine", "constant")))
        except ValueError as error:
            problems.append(table.problem(str(error), row, column))
    return forces


def _read_numbers(
    table: Table, known: dict[str, int], problems: list[Problem]
) -> dict[str, NDArray[np.float64]]:
    columns = {}
    for key, column in known.items():
        try:
            scale = table.scale(column, _QUANTITIES.get(key, "length"))
            columns[key] = table.numbers([column])[:, 0] * scale
        except InputError as error:
            problems += error.problems
            continue
        for row, value in enumerate(columns[key]):
            try:
                _CHECKS.get(key, float)(value)
            except ValueError as error:
                problems.append(table.problem(str(error), row, column))
    return columns
