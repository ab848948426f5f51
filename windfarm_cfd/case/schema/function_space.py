"""The section `function_space`: the finite elements."""

from __future__ import annotations

from typing import Annotated, Literal

from windfarm_cfd.io.fields import (
    Group,
    key,
    whole,
)

_Degree = Annotated[int, whole(1, 30)]


class FunctionSpaceSection(Group):
    """The finite elements."""

    type: Literal["linear", "taylor_hood"] = key(
        ..., "Linear or quadratic velocity; the pressure is linear."
    )
    quadrature_degree: _Degree = key(6, "Degree of the quadrature rule.")
    turbine_space: Literal["Quadrature", "CG"] = key(
        "Quadrature", "Where the force of a `numpy_disk` is sampled."
    )
    turbine_degree: _Degree = key(6, "Degree of that space.")
