"""Tells the type checker what loading a case has already made sure of."""

from __future__ import annotations

from typing import TypeVar

Value = TypeVar("Value")


def required(value: Value | None) -> Value:
    """A parameter that is optional in general, but that this kind of case must give."""
    if value is None:
        raise ValueError("the case lacks a parameter that its mesh needs; make it with load_case")
    return value
