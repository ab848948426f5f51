"""A small made-up turbine, and the real ones."""

import numpy as np
import pytest
import yaml

from windfarm_cfd.turbine import read_turbine


def _curve(values, grid=None):
    grid = np.linspace(0, 1, len(values)) if grid is None else grid
    return {"grid": [float(x) for x in grid], "values": [float(x) for x in values]}


def _airfoil(name, thickness, camber):
    degrees = np.r_[np.arange(-180, -30, 15), np.arange(-30, 30, 2), np.arange(30, 181, 15)]
    angles = np.radians(degrees)
    attached = np.exp(-((angles / 0.35) ** 4))
    lift = attached * (camber + 4.5 * angles) + np.sin(2 * angles)
    drag = 0.04 * thickness + 1.8 * (1 - attached) * np.sin(angles) ** 2
    polar = {"re": 5e6, "cl": _curve(lift, degrees), "cd": _curve(drag, degrees)}
    polar["cm"] = _curve([0, 0], [-180, 180])
    turn = np.linspace(0, 2 * np.pi, 41)
    outline = {"x": ((1 + np.cos(turn)) / 2).tolist(), "y": (thickness / 2 * np.sin(turn)).tolist()}
    polars = [{"configuration": "default", "re_sets": [polar]}]
    return {"name": name, "rthick": thickness, "coordinates": outline, "polars": polars}


@pytest.fixture
def document():
    """The content of a windIO 2.1 file, for a test to change."""
    places = {"thick": 0.0, "middle": 0.4, "thin": 1.0}
    shape = {
        "chord": _curve([3, 3.6, 2.7, 1.9, 1]),
        "twist": _curve([15, 9, 3.5, 0.5, -1]),
        "rthick": _curve([0.4, 0.25, 0.18], list(places.values())),
        "section_offset_y": _curve([1.5, 0.3]),
        "airfoils": [
            {"name": name, "spanwise_position": at, "configuration": ["default"], "weight": [1.0]}
            for name, at in places.items()
        ],
    }
    axis = {"x": _curve([0, -0.4, -2]), "y": _curve([0, 0]), "z": _curve([0, 48])}
    return {
        "windIO_version": "2.0",
        "name": "Small",
        "assembly": {
            "hub_height": 80.0,
            "rated_power": 2.5e6,
            "cut_in_wind_speed": 3.0,
            "cut_out_wind_speed": 25.0,
        },
        "components": {
            "blade": {"reference_axis": axis, "outer_shape": shape},
            "hub": {"diameter": 4.0, "cone_angle": 3.0, "cd": 0.5},
            "drivetrain": {"outer_shape": {"uptilt": 5.0}},
        },
        "airfoils": [
            _airfoil("thick", 0.4, 0.2),
            _airfoil("middle", 0.25, 0.35),
            _airfoil("thin", 0.18, 0.45),
        ],
        "control": {"optimal_tsr": 7.5, "min_rotor_speed": 8.0, "rated_rotor_speed": 14.0},
    }


@pytest.fixture
def saved(tmp_path):
    def save(document, name="turbine.yaml"):
        (tmp_path / name).write_text(yaml.dump(document, Dumper=yaml.CSafeDumper, sort_keys=False))
        return tmp_path / name

    return save


@pytest.fixture
def small(document, saved):
    return read_turbine(saved(document))


@pytest.fixture(scope="session")
def iea_15():
    return read_turbine("IEA-15-240-RWT")
