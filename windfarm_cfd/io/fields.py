"""The kinds of value that a parameter can take, and the base of every group of parameters."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator
from pydantic.fields import FieldInfo
from pydantic_core import core_schema

from windfarm_cfd.io.numerals import ambiguity, readings
from windfarm_cfd.io.text import advice, quote

# Far beyond any length, speed or count, and small enough that powers of it stay finite.
LARGEST_NUMBER = 1e15
TRUE_WORDS = ("true", "yes", "on", "1")


@dataclass(frozen=True)
class Kind:
    """Annotates a type with its name in the manual and the function that checks a user's value."""

    description: str
    convert: Callable[[Any], Any]

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> core_schema.CoreSchema:
        return core_schema.no_info_plain_validator_function(self.convert)


@dataclass(frozen=True)
class Condition:
    """When a parameter applies. Setting one that does not apply gives a warning."""

    #: Takes the case, with its sections as attributes.
    holds: Callable[[Any], bool]
    #: Ends the sentence "has no effect ...". It may quote the case, as in "{case.solver.type}".
    otherwise: str
    #: Put before the parameter's help.
    label: str = ""


def type_is(section: str, *types: str) -> Condition:
    """The condition that `section.type` is one of `types`."""
    otherwise = f"when {section}.type is {{case.{section}.type}}"
    return Condition(lambda case: getattr(case, section).type in types, otherwise)


def key(
    default: Any,
    help: str,
    unit: str = "",
    *,
    spelt: str | None = None,
    when: Condition | None = None,
) -> Any:
    """Declare a parameter.

    Args:
        default: Its value if it is not set; `...` makes it required.
        help: Its meaning, for the manual and for editors. No behaviour depends on it.
        unit: Its unit, for the same.
        spelt: Its name in the file, if that is not the attribute's.
        when: When it applies, if not always.
    """
    extra: dict[str, Any] = {"unit": unit, "when": when}
    description = f"{when.label} {help}" if when and when.label else help
    return Field(default, description=description, alias=spelt, json_schema_extra=extra)


def ignored_key(default: Any, reason: str = "") -> Any:
    """Declare a parameter of WindSE's that is accepted and never applies."""
    never = Condition(lambda case: False, f"({reason})" if reason else "")
    return key(default, f"No effect: {reason}." if reason else "No effect.", when=never)


def unit_of(field: FieldInfo) -> str:
    extra = field.json_schema_extra
    return str(extra["unit"]) if isinstance(extra, dict) else ""


def condition_of(field: FieldInfo) -> Condition | None:
    extra: Any = field.json_schema_extra
    return extra["when"] if extra else None


def number(value: Any) -> float:
    if isinstance(value, str):
        text = value.strip()
        found = readings(text)
        if len(set(found.values())) > 1 and "," in text:
            raise ValueError(ambiguity(text))
        value = found.get(".", found.get(",", value))
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise ValueError(f"expected a number, got {quote(value)}")
    if not -LARGEST_NUMBER <= value <= LARGEST_NUMBER:  # type: ignore[operator]
        raise ValueError(f"expected a finite number below {LARGEST_NUMBER:g}, got {quote(value)}")
    return float(value)


def bounded(description: str, holds: Callable[[float], bool]) -> Kind:
    """A number that passes the test `holds`, which `description` puts in words."""

    def convert(value: Any) -> float:
        if not holds(result := number(value)):
            raise ValueError(f"expected a {description}, got {result:g}")
        return result

    return Kind(description, convert)


def whole(least: int, most: float = math.inf) -> Kind:
    span = f"from {least} to {most}" if most < math.inf else f"of {least} or more"

    def convert(value: Any) -> int:
        result = number(value)
        if not (result.is_integer() and least <= result <= most):
            raise ValueError(f"expected a whole number {span}, got {quote(value)}")
        return int(result)

    return Kind(f"whole number {span}", convert)


def or_word(kind: Kind, word: str) -> Kind:
    """A number of the given kind, or one fixed word."""

    def convert(value: Any) -> Any:
        if not isinstance(value, str) or readings(value):
            return kind.convert(value)
        if value.strip().lower() != word.lower():
            raise ValueError(f"expected a number or '{word}', got {quote(value)}")
        return word

    return Kind(f"{kind.description}, or {word}", convert)


def items(value: Any, form: str, *lengths: int) -> list[Any]:
    """The entries of a list that should look like `form`."""
    if not isinstance(value, list | tuple) or (lengths and len(value) not in lengths):
        raise ValueError(f"expected {form}, got {quote(value)}")
    return list(value)


def record(
    value: Any, what: str, kinds: Mapping[str, Callable[[Any], Any]], optional: Collection[str] = ()
) -> dict[str, Any]:
    """The checked values of a small mapping inside a list. `what` names it in messages."""
    if not isinstance(value, dict):
        raise ValueError(f"{what}: expected the keys {', '.join(kinds)}, got {quote(value)}")
    checked: dict[str, Any] = {}
    for written, item in value.items():
        if (name := str(written).lower()) not in kinds:
            raise ValueError(f"{what}: unknown key {quote(written)}; {advice(written, kinds)}")
        try:
            checked |= {} if item is None else {name: kinds[name](item)}
        except ValueError as error:
            raise ValueError(f"{what}: {name}: {error}") from None
    if missing := [name for name in kinds if name not in checked and name not in optional]:
        raise ValueError(f"{what}: needs {', '.join(missing)}")
    return checked


def vector(form: str, *lengths: int) -> Kind:
    return Kind(form, lambda value: tuple(map(number, items(value, form, *lengths))))


def interval(end: Callable[[Any], float] = number, *, may_be_point: bool = False) -> Kind:
    def convert(value: Any) -> tuple[float, float]:
        low, high = map(end, items(value, "[low, high]", 2))
        if low > high or (low == high and not may_be_point):
            raise ValueError(f"expected [low, high] in rising order, got [{low:g}, {high:g}]")
        return low, high

    return Kind("[low, high]", convert)


def radians(limit: float) -> Callable[[Any], float]:
    def convert(value: Any) -> float:
        if abs(angle := number(value)) > limit:
            raise ValueError(
                f"{angle:g} looks like degrees, but angles are in radians and this one is at most "
                f"{limit:.4f} in size; {angle:g} degrees is {math.radians(angle):.4f}"
            )
        return angle

    return convert


def flag(value: Any) -> bool:
    word = str(value).strip().lower()
    if word not in (*TRUE_WORDS, "false", "no", "off", "0"):
        raise ValueError(f"expected true or false, got {quote(value)}")
    return word in TRUE_WORDS


def text(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | Path | int):
        raise ValueError(f"expected text, got {quote(value)}")
    if not str(value).strip() or not str(value).isprintable():
        raise ValueError(f"expected printable text on one line, got {quote(value)}")
    return str(value)


def _inner_name(value: Any) -> str:
    name = text(value)
    parts = name.replace("\\", "/").split("/")
    if not parts[0] or ".." in parts or set(parts) <= {".", ""}:
        raise ValueError(f"{quote(name)} must name something inside the output folder")
    if any(len(part.encode()) > 200 for part in parts):
        raise ValueError("is longer than 200 bytes")
    return name


yaw_angle = pitch_angle = radians(math.pi / 2 + 1e-3)
any_angle = radians(4 * math.pi)
POSITIVE = bounded("number above 0", lambda value: value > 0)
NOT_NEGATIVE = bounded("number of 0 or more", lambda value: value >= 0)
INDUCTION = bounded("number from 0 up to, but not including, 1", lambda value: 0 <= value < 1)
NUMBER = Kind("number", number)

Number = Annotated[float, NUMBER]
Positive = Annotated[float, POSITIVE]
NotNegative = Annotated[float, NOT_NEGATIVE]
Angle = Annotated[float, Kind("number", any_angle)]
Count = Annotated[int, whole(1)]
Flag = Annotated[bool, Kind("true or false", flag)]
Text = Annotated[str, Kind("text", text)]
InnerName = Annotated[str, Kind("text", _inner_name)]
FilePath = Annotated[Path, Kind("path", lambda value: Path(text(value)))]
Interval = Annotated[tuple[float, float], interval()]
Extent = Annotated[tuple[float, float], interval(may_be_point=True)]
Point = Annotated[tuple[float, ...], vector("[x, y] or [x, y, z]", 2, 3)]
Point3 = Annotated[tuple[float, float, float], vector("[x, y, z]", 3)]


def parts_of(annotation: Any) -> Iterator[Any]:
    """A type and all that it is made of."""
    yield annotation
    for argument in get_args(annotation):
        yield from parts_of(argument)


def choices_of(annotation: Any) -> tuple[str, ...]:
    literals = (part for part in parts_of(annotation) if get_origin(part) is Literal)
    return tuple(choice for literal in literals for choice in get_args(literal))


def choose(value: Any, choices: tuple[str, ...]) -> str:
    """The choice that `value` spells, in any letter case."""
    for choice in choices:
        if str(value).strip().lower() == choice.lower():
            return choice
    raise ValueError(f"{quote(value)} is not a choice; {advice(value, choices)}")


class Group(BaseModel):
    """A frozen set of parameters: a section of the file, or a block inside one."""

    model_config = ConfigDict(frozen=True, extra="forbid", populate_by_name=True, defer_build=True)

    @classmethod
    def file_keys(cls) -> dict[str, str]:
        """Attribute names by their spelling in the file."""
        return {info.alias or name: name for name, info in cls.model_fields.items()}

    @field_validator("*", mode="before")
    @classmethod
    def _match_choices(cls, value: Any, info: ValidationInfo) -> Any:
        field = cls.model_fields[str(info.field_name)]
        choices = choices_of(field.annotation)
        if value is None or not choices or field.metadata:
            return value
        if get_origin(field.annotation) is not tuple:
            return choose(value, choices)
        listed = value if isinstance(value, list | tuple) else [value]
        return tuple(dict.fromkeys(choose(item, choices) for item in listed))
