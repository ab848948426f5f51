"""Force laws of rotors, on arrays of points."""

from __future__ import annotations

from collections.abc import Mapping
from types import MappingProxyType

from windfarm_cfd.rotors.blade_disk import BladeDisk
from windfarm_cfd.rotors.curve_disk import CurveDisk
from windfarm_cfd.rotors.disabled import DisabledRotor
from windfarm_cfd.rotors.disk import Disk
from windfarm_cfd.rotors.frame import RotorFrame
from windfarm_cfd.rotors.hybrid_disk import HybridDisk
from windfarm_cfd.rotors.planar_disk import PlanarDisk
from windfarm_cfd.rotors.rotor import Rotor

__all__ = ["ROTOR_MODELS", "CurveDisk", "Rotor", "RotorFrame"]

ROTOR_MODELS: Mapping[str, type[Rotor]] = MappingProxyType(
    {
        "disk": Disk,
        "numpy_disk": Disk,
        "expr_disk": Disk,
        "2D_disk": PlanarDisk,
        "hybrid_disk": HybridDisk,
        "blade_disk": BladeDisk,
        "curve_disk": CurveDisk,
        "disabled": DisabledRotor,
    }
)
"""The model behind each `turbines.type`."""
