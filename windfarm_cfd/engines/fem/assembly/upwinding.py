"""A patch whose test functions lean upwind, as those of a stabilised method do."""

from __future__ import annotations

import numpy as np

from windfarm_cfd.arrays import Array
from windfarm_cfd.engines.fem.assembly.sampling import Patch


class UpwindPatch:
    """Tests a force as `Patch` does, and its integral over each cell against `additions` too."""

    def __init__(self, patch: Patch, additions: Array) -> None:
        """`additions` is (cell, unknown of the cell, axis of the force)."""
        self._patch, self._additions = patch, additions

    def sample(self, local: Array) -> Array:
        """The transpose of `spread`, but for the points' weights."""
        patch = self._patch
        by_cell = np.einsum("cn,cna->ac", local[patch.cell_dofs], self._additions)
        return np.asarray(patch.sample(local) + by_cell[:, patch.cell_of_point])

    def spread(self, density: Array, local: Array) -> None:
        patch = self._patch
        patch.spread(density, local)
        loads = np.einsum("cna,ca->cn", self._additions, patch.cell_integrals(density))
        np.add.at(local, patch.cell_dofs, loads)

    def cell_tensors(self, derivative: Array) -> Array:
        tensors = self._patch.cell_tensors(derivative)
        # The test functions of one axis add up to 1.
        of_integrals = tensors[:, :12].reshape(len(tensors), 3, 4, tensors.shape[2]).sum(axis=2)
        return np.asarray(tensors + self._additions @ of_integrals)
