"""Interpolation and root finding that derivatives can pass through.

Kernels take a `Backend` and never change an array in place. With NumPy, a complex step through
them gives exact first derivatives; a tracing library can stand in its place.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from windfarm_cfd.arrays import Array
from windfarm_cfd.errors import ConvergenceError

COMPLEX_STEP = 1e-30
_MOST_ITERATIONS = 100


class Backend(NamedTuple):
    """An array namespace, and how to get the plain NumPy value of one of its arrays."""

    xp: Any
    plain: Callable[[Any], Any]


NUMPY = Backend(np, np.real)


def clip(b: Backend, x: Any, low: Any = -np.inf, high: Any = np.inf) -> Any:
    value = b.plain(x)
    return b.xp.where(value < b.plain(low), low, b.xp.where(value > b.plain(high), high, x))


def magnitude(b: Backend, x: Any) -> Any:
    return x * np.where(b.plain(x) < 0, -1.0, 1.0)


def linear(b: Backend, grid: Any, values: Any, x: Any) -> Any:
    """Linear interpolation along the first axis of `values`, which are held beyond the grid."""
    if len(grid) == 1:
        return values[np.zeros(np.shape(x), int)]
    piece, t = _locate(b, grid, x, values.ndim)
    return (1 - t) * values[piece] + t * values[piece + 1]


def pchip(b: Backend, grid: Any, values: Any, x: Any) -> Any:
    """The same with a monotone cubic (Fritsch and Butland 1984)."""
    if len(grid) < 3:
        return linear(b, grid, values, x)
    xp = b.xp
    h = (grid[1:] - grid[:-1]).reshape(-1, *[1] * (values.ndim - 1))
    secant = (values[1:] - values[:-1]) / h
    left, right = secant[:-1], secant[1:]
    monotone = b.plain(left) * b.plain(right) > 0
    w1, w2 = 2 * h[1:] + h[:-1], h[1:] + 2 * h[:-1]
    below = xp.where(monotone, w1 * right + w2 * left, 1.0)
    inner = xp.where(monotone, (w1 + w2) * left * right / below, 0.0)
    first = _end_slope(b, h[0], h[1], secant[0], secant[1])
    last = _end_slope(b, h[-1], h[-2], secant[-1], secant[-2])
    slope = xp.concatenate([first[None], inner, last[None]])
    piece, t = _locate(b, grid, x, values.ndim)
    mean = secant[piece]
    bend = (1 - t) * (slope[piece] - mean) - t * (slope[piece + 1] - mean)
    return values[piece] + h[piece] * t * (mean + (1 - t) * bend)


def _end_slope(b: Backend, h0: Any, h1: Any, near: Any, far: Any) -> Any:
    slope = ((2 * h0 + h1) * near - h0 * far) / (h0 + h1)
    steep = np.abs(b.plain(slope)) > 3 * np.abs(b.plain(near))
    same_way = b.plain(slope) * b.plain(near) > 0
    return b.xp.where(same_way, b.xp.where(steep, 3 * near, slope), 0.0)


def _locate(b: Backend, grid: Any, x: Any, dimensions: int) -> tuple[Array, Any]:
    x = clip(b, x, grid[0], grid[-1])
    piece = np.clip(np.searchsorted(b.plain(grid), b.plain(x), "right") - 1, 0, len(grid) - 2)
    t = (x - grid[piece]) / (grid[piece + 1] - grid[piece])
    return piece, t.reshape(t.shape + (1,) * (dimensions - 1))


def detached(b: Backend, values: Any) -> Any:
    """An array, or tuples of them however nested, without derivatives."""
    if isinstance(values, tuple):
        items = [detached(b, item) for item in values]
        return values._make(items) if hasattr(values, "_make") else tuple(items)
    return values if isinstance(values, int | float | None) else b.plain(values)


def _is_complex(values: Any) -> bool:
    if isinstance(values, tuple):
        return any(_is_complex(item) for item in values)
    return bool(np.iscomplexobj(values))


def bracketed_root(
    function: Callable[[Array], Array],
    ends: tuple[Array, Array],
    values: tuple[Array, Array],
    tolerance: float,
) -> Array:
    """Many roots at once, by Chandrupatla's method (1997). Equal ends are taken as solved."""
    x1, x2, f1, f2 = np.broadcast_arrays(*ends, *values)
    t = np.clip(f1 / np.where(f1 == f2, 1, f1 - f2), 0.05, 0.95)
    for _ in range(_MOST_ITERATIONS):
        width = np.abs(x2 - x1)
        done = (width <= 2 * tolerance) | (f1 == 0) | (f2 == 0)
        best = np.where(np.abs(f1) < np.abs(f2), x1, x2)
        if done.all():
            return best
        with np.errstate(divide="ignore", invalid="ignore"):
            least = tolerance / width
            x = np.where(done, best, x1 + np.clip(t, least, 1 - least) * (x2 - x1))
        f = function(x)
        if not np.isfinite(f).all():
            break
        same = np.sign(f) == np.sign(f1)
        x3, f3 = np.where(same, x1, x2), np.where(same, f1, f2)
        x2, f2 = np.where(done, x, np.where(same, x2, x1)), np.where(same, f2, f1)
        x1, f1 = x, f
        with np.errstate(divide="ignore", invalid="ignore"):
            xi, phi = (x1 - x2) / (x3 - x2), (f1 - f2) / (f3 - f2)
            quadratic = f1 / (f2 - f1) * f3 / (f2 - f3)
            quadratic = quadratic + (x3 - x1) / (x2 - x1) * f1 / (f3 - f1) * f2 / (f3 - f2)
            t = np.where((phi**2 < xi) & ((1 - phi) ** 2 < 1 - xi), quadratic, 0.5)
    raise ConvergenceError("the rotor's equations have no finite solution for these values")


def implicit(b: Backend, residual: Callable[..., Any], root: Array, arguments: tuple) -> Any:
    """Gives a root of `residual(b, x, *arguments)` its derivatives: dx = -dR / (dR/dx)."""
    if b is NUMPY and not _is_complex(arguments):
        return root
    stepped = residual(NUMPY, root + 1j * COMPLEX_STEP, *detached(b, arguments))
    slope = stepped.imag / COMPLEX_STEP
    value = residual(b, root, *arguments)
    return root - (value - b.plain(value)) / np.where(slope == 0, np.inf, slope)


def falling_root(
    b: Backend,
    residual: Callable[..., Any],
    low: Any,
    high: Any,
    arguments: tuple,
    tolerance: float = 1e-9,
) -> Any:
    """Where `residual(b, x, *arguments)` falls to zero; an end, if it does so beyond that end."""
    plain = detached(b, arguments)
    start, end = np.broadcast_arrays(b.plain(low), b.plain(high))
    at_start = residual(NUMPY, start, *plain)
    if (at_start <= 0).all():
        return low + np.zeros(at_start.shape)
    at_end = residual(NUMPY, end, *plain)
    before, beyond = at_start <= 0, at_end >= 0
    ends = np.where(beyond & ~before, end, start), np.where(before, start, end)
    root = bracketed_root(lambda x: residual(NUMPY, x, *plain), ends, (at_start, at_end), tolerance)
    inside = implicit(b, residual, root, arguments)
    return b.xp.where(before, low, b.xp.where(beyond, high, inside))
