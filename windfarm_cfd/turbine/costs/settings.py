"""Dataclasses of numbers that have a default, a range and perhaps a key in a windIO 1 file."""

from __future__ import annotations

from dataclasses import field, fields
from numbers import Real
from typing import Any

from windfarm_cfd.errors import InputError, Problem
from windfarm_cfd.io.text import advice, quote
from windfarm_cfd.turbine.model import TurbineModel
from windfarm_cfd.turbine.windio.document import Entry


def setting(default: float | None, key: str = "", low: float = 0.0, high: float = 1e30) -> Any:
    return field(default=default, metadata={"key": key, "range": (low, high)})


def check(settings: Any) -> None:
    """Refuses a number out of its range, and a switch that is not true or false."""
    for each in fields(settings):
        value, cause = getattr(settings, each.name), None
        if isinstance(each.default, bool) and not isinstance(value, bool):
            cause = "must be true or false"
        elif each.metadata and not (value is None and each.default is None):
            low, high = each.metadata["range"]
            if isinstance(value, bool) or not isinstance(value, Real):
                cause = "must be a number"
            elif not low <= value <= high:
                cause = f"must be at most {high:g}" if value > high else f"must be at least {low:g}"
        if cause:
            raise InputError(Problem(f"{cause}, not {quote(value)}", key=each.name))


def root_of(model: TurbineModel) -> Entry:
    return Entry(model.document, model.source, {})


def gather(kind: Any, model: TurbineModel, chosen: dict[str, Any]) -> dict[str, Any]:
    """The values for a dataclass that the caller chose, and then those that the file states."""
    names = [each.name for each in fields(kind)]
    for name in chosen:
        if name not in names:
            raise InputError(Problem(f"is not a setting; {advice(name, names)}", key=name))
    values, root = dict(chosen), root_of(model)
    for each in fields(kind):
        key = each.metadata.get("key")
        if key and each.name not in values and root[key]:
            values[each.name] = root[key].number(None, *each.metadata["range"])
    return values


def foundation_of(model: TurbineModel) -> str:
    """`land`, or the component that carries the tower at sea."""
    components = root_of(model)["components"]
    kinds = ("floating_platform", "jacket", "monopile")
    return next((kind for kind in kinds if components[kind].value), "land")
