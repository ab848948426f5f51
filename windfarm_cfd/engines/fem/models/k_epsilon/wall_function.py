"""The log law at the ground, for k-epsilon-fP, lumped onto the ground's vertices."""

from __future__ import annotations

import math

import numpy as np

from windfarm_cfd.arrays import Array, Mask
from windfarm_cfd.constants import C_MU, COMPLEX_STEP, KAPPA
from windfarm_cfd.engines.fem.assembly.space import Space
from windfarm_cfd.engines.fem.assembly.system import SystemMatrix
from windfarm_cfd.engines.fem.mesh import Domain
from windfarm_cfd.engines.fem.models.k_epsilon.forms import LOG_EPSILON, LOG_K

# A linear profile over the first cell carries as much air as the logarithmic one if the ground's
# vertices have the speed of this share of the cell's height.
_WALL_HEIGHT = math.exp(-2)
# Over the wind speed: the pressure that pushes 1 m/s through sloping ground.
_TIGHTNESS = 300.0
# The same for the flux that holds ln epsilon. The log law's own flux in its place is as accurate,
# but Newton's method then cycles where a wake meets the ground.
_FIRMNESS = 2.0


class Ground:
    """The boundary facets that are the ground. Arrays have a row for each of its blocks here."""

    def __init__(self, domain: Domain, space: Space, facets: Mask, heights: Array) -> None:
        """`heights` are those of the vertices above the terrain."""
        self._space, grid = space, space.grid
        areas = domain.boundary_areas()[facets]
        corners = space.node_dofs(0)[domain.boundary_vertices()[facets]]
        first_layer = 3 * grid.cell_volumes[domain.boundary_cells[facets]]

        def lumped(of_facets: Array) -> Array:
            local = np.bincount(corners.ravel(), np.repeat(of_facets / 3, 3), space.local_size)
            return space.to_local(space.sum_to_owners(local))

        on_blocks = lumped(areas)
        self.first_dofs = first = np.flatnonzero(on_blocks)
        self._dofs = first[:, None] + np.arange(space.block_size)
        # Only its owner adds a vertex's terms.
        self._areas = on_blocks[first] * (first < space.owned_size)
        # These normals are the ones with which no air leaks through the facets as a whole.
        vectors = areas[:, None] * domain.boundary_normals()[facets]
        normals = np.column_stack([lumped(axis)[first] for axis in vectors.T])
        self.normals: Array = normals / np.linalg.norm(normals, axis=1, keepdims=True)
        self.is_level = not grid.total(np.count_nonzero(np.abs(self.normals[:, :2]) > 1e-9))
        given = space.zeros()
        given[space.node_dofs(0)] = heights
        self.heights: Array = np.maximum(
            given[first], _WALL_HEIGHT * lumped(first_layer)[first] / on_blocks[first]
        )
        """Where in the surface layer each vertex stands, in m."""

    def along(self, state: Array) -> Array:
        """The state with no flow through the ground."""
        state, dofs = state.copy(), self._dofs[:, :3]
        state[dofs] -= self.normals * (state[dofs] * self.normals).sum(axis=1, keepdims=True)
        return state

    def residual(self, state: Array, roughness: float, speed: float | None) -> Array:
        """Without the wind's `speed`: that of the same ground pressed flat."""
        local = self._space.zeros()
        local[self._dofs] = self._terms(state[self._dofs], roughness, speed)
        return local

    def add_derivative(
        self, state: Array, roughness: float, speed: float, matrix: SystemMatrix
    ) -> None:
        values, step = state[self._dofs], COMPLEX_STEP
        columns = [self._terms(values + each, roughness, speed) for each in 1j * step * np.eye(6)]
        matrix.add_blocks(self.first_dofs, np.stack(columns, axis=2).imag / step)

    def _terms(self, values: Array, roughness: float, speed: float | None) -> Array:
        """The stress u*^2, no flux of k, and epsilon = C_mu^(3/4) k^(3/2) / (kappa (z + z0))."""
        velocity, terms = values[:, :3], np.zeros_like(values)
        drag = (KAPPA / np.log1p(self.heights / roughness)) ** 2
        size = np.sqrt((velocity**2).sum(axis=1) + 1e-12)
        terms[:, :3] = (drag * size)[:, None] * velocity
        if speed is None:
            return np.asarray(terms * (self._areas * np.abs(self.normals[:, 2]))[:, None])
        lawful = 1.5 * values[:, LOG_K] + np.log(C_MU**0.75 / (KAPPA * (self.heights + roughness)))
        terms[:, LOG_EPSILON] = _FIRMNESS * speed * (values[:, LOG_EPSILON] - lawful)
        if not self.is_level:
            through = (velocity * self.normals).sum(axis=1, keepdims=True)
            terms[:, :3] += _TIGHTNESS * speed * through * self.normals
        return np.asarray(terms * self._areas[:, None])
