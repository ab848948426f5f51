"""The pressure that would take the divergence out of a march, were the flow the inflow."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from windfarm_cfd.arrays import Array


class PressureCorrection:
    """Solves div(U^-2 grad p) = s / U for the inflow U(z) and the s of `step.pressure_source`.

    The solve is direct: eigenvectors in y and z leave a tridiagonal system in x for each pair.
    The local speed in place of U would diverge, as long waves magnify its sideways changes.

    Arrays have one plane more than the grid, for the outlet, where the pressure is uniform. Its
    level gives the correction a mean of 0, so that an idle constant does not swamp its norm.
    """

    def __init__(self, coefficients: Mapping[str, Array], dtype: np.dtype[Any]) -> None:
        speeds, depths = coefficients["inflow"], 1 / coefficients["inverse_dz"]
        at_tops, widths = coefficients["inflow_at_top"], 1 / coefficients["inverse_dy"]
        of_y, y_modes = _modes(widths, coefficients["inverse_gap_y"])
        of_z, z_modes = _modes(depths / speeds**2, coefficients["inverse_gap_z"] / at_tops**2)
        transforms = -z_modes.T * depths / speeds, y_modes * widths[:, None], y_modes.T, z_modes
        self._transforms = [np.ascontiguousarray(matrix, dtype) for matrix in transforms]

        steps, couplings = 1 / coefficients["inverse_gap_x"], coefficients["inverse_dx"]
        self._steps = np.append(steps, 0.0).astype(dtype)[:, None, None]
        self._gaps = np.append(1 / couplings, 0.0).astype(dtype)[:, None, None]
        # Thomas's algorithm, in a form in which no digits cancel however small an eigenvalue is.
        self._shares = np.empty((len(steps), len(of_z), len(of_y)), dtype)
        eigenvalues, from_upstream = (of_z[:, None] + of_y).astype(dtype), 0.0
        for share, step, coupling in zip(
            self._shares, steps.tolist(), couplings.tolist(), strict=True
        ):
            surplus = step * eigenvalues + from_upstream
            np.divide(coupling, surplus + coupling, out=share)
            from_upstream = share * surplus

    def solve(self, source: Array, scratch: Array, *, is_transposed: bool = False) -> None:
        """Turn the source, as (x, z, y), into the correction, in place."""
        from_z, from_y, to_y, to_z = self._transforms
        if is_transposed:
            from_z, from_y, to_y, to_z = to_z.T, to_y.T, from_y.T, from_z.T
        flat_source, flat_scratch = (each.reshape(-1, len(to_y)) for each in (source, scratch))
        np.matmul(from_z, source, out=scratch)
        np.matmul(flat_scratch, from_y, out=flat_source)
        stages = [self._weigh, self._eliminate, self._level]
        for stage in reversed(stages) if is_transposed else stages:
            stage(source)
        np.matmul(flat_source, to_y, out=flat_scratch)
        np.matmul(to_z, scratch, out=source)

    def _weigh(self, modes: Array) -> None:
        modes *= self._steps

    def _eliminate(self, modes: Array) -> None:
        passed: Any = 0.0
        for plane, share in zip(modes, self._shares, strict=False):
            plane += passed
            plane *= share
            passed = plane
        modes *= self._gaps
        for plane, share, after in zip(
            modes[-2::-1], self._shares[::-1], modes[:0:-1], strict=True
        ):
            plane += share * after

    @staticmethod
    def _level(modes: Array) -> None:
        modes[:, 0, 0] -= modes[:, 0, 0].mean()


def _modes(masses: Array, conductances: Array) -> tuple[Array, Array]:
    """Eigenvalues and mass-orthonormal vectors of a Laplacian whose last face joins the ends."""
    identity = np.eye(len(masses))
    differences = (np.roll(identity, 1, axis=1) - identity) / np.sqrt(masses)
    values, vectors = np.linalg.eigh(differences.T @ (conductances[:, None] * differences))
    values[0] = 0.0  # That of a constant.
    return values, vectors / np.sqrt(masses)[:, None]
