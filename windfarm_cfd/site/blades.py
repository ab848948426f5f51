"""Gives actuator lines the blades that their case names."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from windfarm_cfd.case import Case, limits
from windfarm_cfd.case.companions import POLAR_FOLDER
from windfarm_cfd.case.table_layout import content_lines
from windfarm_cfd.case.tables import parse_table, refuse
from windfarm_cfd.case.text import quote, read_text
from windfarm_cfd.errors import InputError, Problem
from windfarm_cfd.site.farm import Turbine
from windfarm_cfd.turbine import Blade, read_blade
from windfarm_cfd.turbine.blade import PLAIN_DRAG, PLAIN_LIFT

_KEY = "turbines.read_turb_data"


def read_blade_table(case: Case, notices: list[str]) -> Blade | None:
    """The blade of `read_turb_data`; None for other rotors, and for lines without a table."""
    path = case.turbines.read_turb_data
    if not case.turbines.are_lines or case.wind_farm.type == "empty":
        return None
    if path is None:
        remark = "is not given, so the blades are untwisted, with a chord of a twentieth of the "
        remark += f"radius and coefficients of {PLAIN_LIFT:g} for lift and {PLAIN_DRAG:g} for drag"
        notices.append(str(case.locate(_KEY, remark)))
        return None
    blade = read_blade(path)
    notices += [str(case.locate(_KEY, remark)) for remark in _doubts(case, blade)]
    return blade


def _doubts(case: Case, blade: Blade) -> list[str]:
    study, polars = case.optimization, blade.polars
    controls = {"lift", "drag"}.intersection(study.control_types if study.uses_controls else ())
    if polars is None or controls:
        reason = "lift or drag is a control" if controls else f"it has no folder {POLAR_FOLDER}"
        if blade.lift.any():
            return [f"as {reason}, the table's coefficients hold at every angle of attack"]
        cause = f"as {reason}, the table's lift coefficients are used, but all of them are 0"
        if "lift" in controls:
            return [cause]
        raise InputError(case.locate(_KEY, cause))
    remarks = []
    if 2 < len(polars.span) != len(blade.span):
        remarks.append(
            f"has {len(blade.span)} rows but {len(polars.span)} polars, so the polars are spaced "
            "evenly from root to tip"
        )
    low, high = polars.angles[[0, -1]]
    if low > 0 or high < math.pi / 2 - 0.01:
        remarks.append(
            f"its polars cover only {math.degrees(low):.4g} to {math.degrees(high):.4g} degrees, "
            "and near the root the angle of attack reaches 90"
        )
    return remarks


def fit_blades(turbines: Sequence[Turbine], blade: Blade | None) -> tuple[Turbine, ...]:
    """The turbines with `blade`, or else each with the plain blade for its radius."""
    blades = {radius: blade or Blade.plain(radius) for radius in {t.radius for t in turbines}}
    return tuple(replace(turbine, blade=blades[turbine.radius]) for turbine in turbines)


def read_chord_override(case: Case) -> tuple[float, ...] | None:
    path = case.turbines.chord_override
    if path is None:
        return None
    text = read_text(path, limits.SMALL_TABLE_BYTES)
    table = parse_table(
        text,
        path,
        is_header=lambda cells: bool(cells) and all("chord" in cell.lower() for cell in cells),
    )
    # In a single column, a mistyped first chord would pass for a title.
    first = content_lines(text)[0][0]
    if not table.header and first.number < table.lines[0] and len(table.rows) > 1:
        cause = f"expected a number or the heading 'chord', got {quote(first.text)}"
        raise InputError(Problem(cause, path, first.number))
    table.check_widths(len(table.rows[0]))
    if len(table.rows) > 1 and table.width > 1:
        cause = f"has {len(table.rows)} rows and {table.width} columns; give the chords as one "
        raise InputError(Problem(cause + "row or one column, with decimal points", path))
    columns = range(table.width)
    chords = table.numbers(columns) * [table.scale(column, "length") for column in columns]
    refuse([table.problem("a chord must be above 0", *cell) for cell in np.argwhere(chords <= 0)])
    return tuple(chords.ravel().tolist())
