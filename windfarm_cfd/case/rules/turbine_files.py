"""Finds the windIO files and curves that a case or its farm's table names."""

from __future__ import annotations

import os
from pathlib import Path

from windfarm_cfd.case.draft import Draft
from windfarm_cfd.case.input_tables.farm import read_farm_table
from windfarm_cfd.case.model import Case
from windfarm_cfd.errors import InputError
from windfarm_cfd.io import limits
from windfarm_cfd.io.paths import expand
from windfarm_cfd.io.text import read_text


def is_turbine_name(name: Path) -> bool:
    """Whether it may stand for a turbine that the windIO package ships, in place of a file."""
    return len(name.parts) == 1 and name.suffix.lower() not in (".yaml", ".yml")


def complete_turbine_files(draft: Draft) -> None:
    """Register the files that the farm's table names as inputs: copied, and never overwritten."""
    if not (draft.turbines and draft.wind_farm):
        return
    if name := draft.turbines.windio:
        if draft.wind_farm.type == "empty":
            path = None
        elif is_turbine_name(name):
            path = draft.files.look_for([name]) or name
        else:
            path = draft.files.require([name], draft.where("turbines.windio"))
        draft.update("turbines", windio=path)
    table = draft.wind_farm.path
    if table not in draft.files.found or draft.wind_farm.type != "imported":
        return
    try:
        text = read_text(table, limits.SMALL_TABLE_BYTES).lower()
        if "windio" in text or "curves" in text:
            farm = read_farm_table(table)
            cells = [*(farm.turbine_files or ()), *(farm.curve_files or ())]
            for cell in filter(None, dict.fromkeys(cells)):
                draft.files.look_for(_places_of(cell, table, draft.files.folders))
    except InputError:
        return  # Reported with the table's other problems, when the farm is built.


def find_in_table(case: Case, cell: str) -> Path | None:
    """The file that a cell of the farm's table names, if there is one."""
    assert case.wind_farm.path is not None
    places = _places_of(cell, case.wind_farm.path, (Path.cwd(), case.source.parent))
    return next(filter(os.path.isfile, places), None)


def _places_of(cell: str, table: Path, folders: tuple[Path, ...]) -> list[Path]:
    """Where a file that a table names may be: beside the table, or where other inputs are."""
    name = expand(cell.replace("\\", "/"))
    return list(dict.fromkeys(folder / name for folder in (table.parent, *folders)))
