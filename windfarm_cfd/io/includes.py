"""windIO's `!include`, which turbine files and plant files both use."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from windfarm_cfd.errors import InputError
from windfarm_cfd.io import limits
from windfarm_cfd.io.text import check_size, quote

INCLUDE_TAG = "!include"


def find_included(name: str, chain: Sequence[Path], *, allows_netcdf: bool = False) -> Path:
    """The file that the last of `chain` names. Raises ValueError if it cannot be included.

    `chain` holds the files that are being read, each included by the one before.
    """
    path = chain[-1].parent / name.replace("\\", "/")
    if path.suffix.lower() not in (".yaml", ".yml", *[".nc"] * allows_netcdf):
        kinds = "YAML and netCDF (.nc)" if allows_netcdf else "YAML"
        raise ValueError(f"only {kinds} files can be included")
    try:
        check_size(path, limits.WINDIO_BYTES)
    except InputError as error:
        raise ValueError(f"{quote(name)} {error.problems[0].cause}") from None
    if any(path.resolve() == each.resolve() for each in chain):
        raise ValueError("a file cannot include itself")
    return path.parent.resolve() / path.name
