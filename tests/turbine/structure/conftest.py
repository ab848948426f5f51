"""Prismatic blades whose properties are known in closed form, and a tapered one with webs."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from windfarm_cfd.turbine.structure import blade_geometry, blade_properties, read_layup
from windfarm_cfd.turbine.windio.document import Entry
from windfarm_cfd.turbine.windio.reading import turbine_of


def even(value):
    return {"grid": [0.0, 1.0], "values": [float(value)] * 2}


class Builder:
    """Adds to the layup of a document, and analyses it."""

    even = staticmethod(even)

    def __init__(self, document):
        self.document, self.blade = document, document["components"]["blade"]
        self.structure = self.blade["structure"] = {"anchors": [], "webs": [], "layers": []}
        carbon = {"E": [120e9, 9e9, 9e9], "G": [5e9] * 3, "nu": [0.3] * 3, "rho": 1500}
        document["materials"] = [
            {"name": "metal", "orth": 0, "E": 70e9, "nu": 0.25, "rho": 2700, "unit_cost": 3},
            {"name": "carbon", "orth": 1, **carbon},
            {"name": "foam", "orth": 0, "E": 1e8, "G": 4e7, "nu": 0.3, "rho": 100},
        ]

    def prism(self, x, y, chord):
        """48 m long, straight and untwisted, with its axis at mid-chord; no hub, cone or tilt."""
        thickness = float(np.ptp(y))
        for airfoil in self.document["airfoils"]:
            airfoil["coordinates"] = {"x": list(map(float, x)), "y": list(map(float, y))}
            airfoil["rthick"] = thickness
        values = {"chord": chord, "twist": 0, "rthick": thickness, "section_offset_y": chord / 2}
        self.blade["outer_shape"] |= {key: even(value) for key, value in values.items()}
        self.blade["reference_axis"]["x"] = even(0)
        self.document["components"]["hub"] = {"diameter": 0.0, "cone_angle": 0.0}
        self.document["components"]["drivetrain"]["outer_shape"]["uptilt"] = 0.0
        return self

    def tube(self, radius):
        turn = np.linspace(0, 2 * np.pi, 801)
        return self.prism((1 + np.cos(turn)) / 2, np.sin(turn) / 2, 2 * radius)

    def box(self, width, height):
        """Its outline is open at the trailing edge, as a flatback's is."""
        return self.prism([1, 0, 0, 1], np.array([1, 1, -1, -1]) * height / width / 2, width)

    @staticmethod
    def at(name, handle):
        return {"anchor": {"name": name, "handle": f"{handle}_nd_arc"}}

    def anchor(self, name, **rules):
        self.structure["anchors"].append({"name": name, **rules})
        return {f"{end}_nd_arc": self.at(name, end) for end in ("start", "end")}

    def layer(self, name, material, thickness, **more):
        layer = {"name": name, "material": material, "thickness": even(thickness), **more}
        self.structure["layers"].append(layer)
        return self

    def cap(self, name, side, offset, width, thickness, material="carbon", rotation=0.0):
        plane = {"side": side, "defines": ["midpoint_nd_arc"], "offset": even(offset)}
        plane["plane_type1"] = {"anchor_curve": "reference_axis", "rotation": rotation}
        width = even(width) | {"defines": ["start_nd_arc", "end_nd_arc"]}
        # The stored positions are placeholders.
        stored = {"start_nd_arc": even(0), "end_nd_arc": even(1)}
        ends = self.anchor(name, plane_intersection=plane, width=width, **stored)
        return self.layer(name, material, thickness, **ends)

    def web(self, name, offset, thickness):
        plane = {"side": "both", "defines": ["start_nd_arc", "end_nd_arc"], "offset": even(offset)}
        self.structure["webs"].append({"name": name, **self.anchor(name, plane_intersection=plane)})
        return self.layer(f"{name}_skin", "metal", thickness, web=name)

    def analysed(self, **options):
        model = turbine_of(Entry(self.document, Path("turbine.yaml"), {}))
        layup = read_layup(model)
        geometry = blade_geometry(model, layup)
        blade = blade_properties(layup, geometry, **options)
        return SimpleNamespace(
            model=model, layup=layup, geometry=geometry, blade=blade, sections=blade.sections
        )


@pytest.fixture
def build(document):
    return Builder(document)


@pytest.fixture
def tapered(build):
    """The small turbine with skins, caps, a trailing-edge strip, a filler, two webs and a joint."""
    build.layer("skin", "carbon", 0.004, fiber_orientation=even(30))
    build.cap("Spar_Cap_SS", "suction", 0.1, 0.4, 0.03)
    build.cap("Spar_Cap_PS", "pressure", 0.15, 0.4, 0.025)
    width = even(0.2) | {"defines": ["end_nd_arc"]}
    strip = build.anchor("strip", start_nd_arc=build.at("TE", "start"), width=width)
    build.layer("TE_reinforcement_SS", "carbon", 0.01, **strip)
    between = {"start_nd_arc": strip["end_nd_arc"], "end_nd_arc": build.at("Spar_Cap_SS", "start")}
    build.layer("filler", "foam", 0.02, **between).layer("lining", "metal", 0.001)
    build.web("fore", -0.07, 0.003).web("aft", 0.24, 0.002)
    build.structure["joint"] = {"position": 0.6, "mass": 150.0}
    return build
