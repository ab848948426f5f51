"""The small made-up turbine, with parts that carry its rotor."""

import numpy as np
import pytest

from windfarm_cfd.turbine.support import Rotor
from windfarm_cfd.turbine.windio.document import Entry, gridded
from windfarm_cfd.turbine.windio.reading import turbine_of


def _tube(z, diameter, wall):
    grid = (np.array(z) - z[0]) / (z[-1] - z[0])
    layer = {"name": "wall", "material": "steel", "thickness": gridded(grid, wall)}
    return {
        "reference_axis": {"z": gridded(grid, z)},
        "outer_shape": {"outer_diameter": gridded(grid, diameter)},
        "structure": {"layers": [layer]},
    }


@pytest.fixture
def tube():
    return _tube


@pytest.fixture
def geared(document):
    """On land."""
    steel = {"name": "steel", "rho": 7850, "E": 2e11, "G": 8e10, "Xy": 3.5e8}
    document["materials"] = [steel, {"name": "glass", "rho": 1900}]
    parts = document["components"]
    parts["tower"] = _tube([0, 30, 78], [4.5, 4.1, 3], [0.03, 0.025, 0.018])
    parts["hub"] |= {"hub_material": "steel", "spinner_material": "glass"}
    parts["drivetrain"] = {
        "outer_shape": {"uptilt": 5.0, "overhang": 6.5, "distance_tt_hub": 2.0},
        "gearbox": {"gear_ratio": 90},
        "lss": {"diameter": [0.7, 0.8], "wall_thickness": [0.2, 0.25], "material": "steel"},
        "hss": {"diameter": [0.25, 0.2], "wall_thickness": [0.06, 0.05], "material": "steel"},
        "bedplate": {"material": "steel"},
    }
    return document


@pytest.fixture
def direct(geared):
    """On a monopile in 20 m of water."""
    geared["assembly"]["drivetrain"] = "direct_drive"
    parts = geared["components"]
    parts["tower"] = _tube([10, 40, 77], [4.5, 4.1, 3], [0.03, 0.025, 0.018])
    parts["monopile"] = _tube([-45, -20, 0, 10], [5, 5, 4.8, 4.5], [0.05, 0.055, 0.05, 0.04])
    parts["monopile"]["transition_piece_mass"] = 4e4
    parts["drivetrain"] = {
        "outer_shape": {"uptilt": 5.0, "overhang": 8.5, "distance_tt_hub": 3.0},
        "lss": {"diameter": [2.0, 1.9], "wall_thickness": [0.05, 0.06], "material": "steel"},
        "nose": {"diameter": [1.4, 1.3], "wall_thickness": [0.06, 0.05]},
        "bedplate": {"material": "steel", "wall_thickness": gridded([0, 1], [0.03, 0.05])},
        "generator": {"length": 2.4, "mass": 6e4},
    }
    return geared


@pytest.fixture
def model_of(tmp_path):
    return lambda document: turbine_of(Entry(document, tmp_path / "turbine.yaml", {}))


@pytest.fixture
def rotor():
    force, moment = np.array([6e5, 1e4, 2e4]), np.array([4e6, 7e5, 5e5])
    return Rotor(100.0, 2.5e6, 1.45, 1.8e6, 9e3, 1.2e7, 3.0, 7e6, force, moment, 20.0, 17.0)
