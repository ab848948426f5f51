"""The sections that say what stands where: `domain`, `wind_farm` and `turbines`."""

from __future__ import annotations

import math
import re
from typing import Annotated, Any, Literal

from windfarm_cfd.io import limits
from windfarm_cfd.io.fields import (
    INDUCTION,
    NOT_NEGATIVE,
    Angle,
    Count,
    Extent,
    FilePath,
    Flag,
    Group,
    Interval,
    Kind,
    NotNegative,
    Number,
    Point,
    Point3,
    Positive,
    bounded,
    choose,
    flag,
    interval,
    key,
    or_word,
    pitch_angle,
    whole,
    yaw_angle,
)

# A key whose help starts with this gets a notice unless the rotors are actuator lines.
BLADES_ONLY = "Lines and blade disks:"
LINES_ONLY = "Actuator lines:"
MOTIONS = ("surge", "sway", "heave", "roll", "pitch", "yaw")


class Gaussian(Group):
    """A flat-topped hill, amp * exp(-Q^2), where Q is the exponent of a normal distribution."""

    center: Point = key((0.0, 0.0), "The summit.", "m")
    theta: Angle = key(0.0, "Turns the hill clockwise.", "rad")
    amp: Number = key(..., "Its height.", "m")
    sigma_x: Positive = key(..., "Its width along x, before turning.", "m")
    sigma_y: Positive = key(..., "Its width along y, before turning.", "m")


class Plane(Group):
    """An even slope."""

    intercept: Point3 = key((0.0, 0.0, 0.0), "A point of the plane.", "m")
    mx: Number = key(..., "Rise per metre of x.")
    my: Number = key(..., "Rise per metre of y.")


def _formula(value: Any) -> bool | str:
    try:
        return flag(value)
    except ValueError:
        return choose(value, ("gaussian", "plane"))


_RESOLUTION = bounded("number from 2 to 100", lambda value: 2 <= value <= 100)


class Domain(Group):
    """The region of air that is simulated, its first mesh and its ground."""

    type: Literal["rectangle", "box", "circle", "cylinder", "imported", "auto"] = key(
        ...,
        "The shape. `rectangle` and `circle` are 2D. `auto` is fitted to the farm and the wind.",
    )
    cells_per_diameter: Annotated[float, _RESOLUTION] = key(
        4.0, "Resolution of an `auto` domain at the rotors and in their wakes."
    )
    wake_length: NotNegative = key(
        3.0, "How far its fine cells reach behind the last rotor.", "diameters"
    )
    x_range: Interval | None = key(None, "Extent of a rectangle or box in x.", "m")
    y_range: Interval | None = key(None, "Extent of a rectangle, box or periodic strip in y.", "m")
    z_range: Interval | None = key(None, "Extent of a box or cylinder in z.", "m")
    nx: Count | None = key(None, "Cells along x.")
    ny: Count | None = key(None, "Cells along y.")
    nz: Count | None = key(None, "Cells along z.")
    mesh_type: Literal["mshr", "elliptic", "squircular", "stretch", "gmsh"] = key(
        "mshr", "How a circle or cylinder is meshed. `gmsh` also meshes rectangles and boxes."
    )
    center: Point | None = key(None, "Centre of a circle or cylinder.", "m")
    radius: Positive | None = key(None, "Its radius.", "m")
    nt: Annotated[int, whole(3)] | None = key(None, "Segments around it.")
    res: Count | None = key(None, "Resolution of `mshr`: roughly the cells across the domain.")
    path: FilePath | None = key(None, "Folder of the mesh and terrain files not named below.")
    mesh_path: FilePath | None = key(None, "The imported mesh.")
    bound_path: FilePath | None = key(None, "Its boundary markers, if they have their own file.")
    filetype: Literal["xml", "xml.gz", "h5", "xdmf", "msh"] = key(
        "xml.gz", "Format of imported and exported meshes. Unset, it follows `mesh_path`."
    )
    interpolated: Flag = key(False, "Give a 3D domain terrain, from a file or a formula.")
    terrain_path: FilePath | None = key(None, "The terrain: a table, ESRI ASCII grid or GeoTIFF.")
    analytic: Annotated[bool | str, Kind("true, false, gaussian or plane", _formula)] = key(
        False, "Take the terrain from a formula; true picks the block that is given."
    )
    gaussian: Gaussian | None = key(None, "The hill of `analytic: gaussian`.")
    plane: Plane | None = key(None, "The slope of `analytic: plane`.")
    ground_reference: Number = key(
        0.0, "The z of flat ground, added to terrain. Above 0, also the log law's roughness.", "m"
    )
    streamwise_periodic: Flag = key(False, "Join the two x faces of a rectangle or box.")
    spanwise_periodic: Flag = key(False, "Join its two y faces. Makes `auto` a strip along x.")
    scaled: Flag = key(False, "No effect: every case is solved in metres.")

    @property
    def dimension(self) -> int:
        return 2 if self.type in ("rectangle", "circle") else 3

    @property
    def is_round(self) -> bool:
        return self.type in ("circle", "cylinder")


_TurbineCount = Annotated[int, whole(1, limits.TURBINES)]
_Jitter = Annotated[
    float, Kind(NOT_NEGATIVE.description, lambda v: NOT_NEGATIVE.convert(0 if v is False else v))
]


class WindFarm(Group):
    """Where the turbines stand."""

    type: Literal["grid", "random", "imported", "windio", "empty"] = key(
        ..., "How they are placed. A `windio` plant also brings its turbines, winds and boundary."
    )
    path: FilePath | None = key(None, "Table of an imported farm, or the windIO plant file.")
    layout: Annotated[int | Literal["all"], or_word(whole(0), "all")] | None = key(
        None, "Which of a plant's layouts is used, counted from 0, if it has several."
    )
    ex_x: Extent | None = key(None, "Extent in x: of a grid's rotors, or of random hubs.", "m")
    ex_y: Extent | None = key(None, "The same in y.", "m")
    grid_rows: _TurbineCount | None = key(None, "Turbines along y.")
    grid_cols: _TurbineCount | None = key(None, "Turbines along x.")
    x_spacing: Positive | None = key(None, "Distance between columns, in place of `ex_x`.", "m")
    y_spacing: Positive | None = key(None, "Distance between rows, in place of `ex_y`.", "m")
    x_shear: Number = key(0.0, "Shift in x from each row to the next.", "m")
    y_shear: Number = key(0.0, "Shift in y from each column to the next.", "m")
    jitter: _Jitter = key(0.0, "Standard deviation of random shifts of a grid's hubs.", "m")
    numturbs: _TurbineCount | None = key(None, "Turbines in a random farm.")
    min_sep_dist: NotNegative = key(2.0, "Least distance between random hubs.", "diameters")
    seed: Annotated[int, whole(0, 2**32 - 1)] | None = key(None, "Makes random draws repeatable.")
    display: Flag = key(False, "No effect: plots are saved, not shown.")
    use_local_tf_dx: Flag = key(False, "No effect: rotors are always integrated locally.")
    local_dx_scaling: Positive = key(2.5, "No effect.")


def _motions(value: Any) -> tuple[str, ...]:
    """The motions that a list or a phrase names, such as "surge and pitch"."""
    phrase = " ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    words = re.findall("|".join([*MOTIONS, r"[^\W_]+"]), phrase.lower())
    named = {choose(word, MOTIONS) for word in words if word != "and"}
    if not named:
        raise ValueError(f"needs at least one of {', '.join(MOTIONS)}")
    return tuple(motion for motion in MOTIONS if motion in named)


_RotorModel = Literal[
    "disk",
    "2D_disk",
    "numpy_disk",
    "expr_disk",
    "hybrid_disk",
    "blade_disk",
    "curve_disk",
    "line",
    "dolfin_line",
    "disabled",
]


class Turbines(Group):
    """The rotors. A column of an imported farm takes the place of the key of the same name."""

    type: _RotorModel = key(..., "The rotor model. An empty farm needs none.")
    windio: FilePath | None = key(
        None,
        "A windIO turbine file, or a name such as `IEA-15-240-RWT`. It gives the size, the blade, "
        "and `rpm`, `pitch` or `axial` in each wind, or `curves`, where those keys are not set.",
    )
    curves: FilePath | None = key(
        None, "Table of wind speed, power and thrust coefficient for a `curve_disk`."
    )
    hub_height: Number | None = key(None, "Hub height above the local ground.", "m", spelt="HH")
    rotor_diameter: Positive | None = key(None, "Rotor diameter.", "m", spelt="RD")
    thickness: Positive | None = key(
        None,
        "Half-thickness of the disk's force; RD / 12 with `windio` or blades.",
        "m",
    )
    yaw: Annotated[float, Kind("number within a quarter turn", yaw_angle)] | None = key(
        None, "Angle of the rotor axis from the wind, anticlockwise from above.", "rad"
    )
    axial: Annotated[float, INDUCTION] | None = key(None, "Axial induction factor.")
    force: Literal["sine", "constant"] = key("sine", "How thrust varies along the radius.")
    yaw_bounds: Annotated[tuple[float, float], interval(yaw_angle)] = key(
        (-math.pi / 4, math.pi / 4), "Range in which yaw is optimised.", "rad"
    )
    axial_bounds: Annotated[tuple[float, float], interval(INDUCTION.convert)] = key(
        (0.0, 0.99), "Range in which `axial` is optimised; below 1."
    )
    yaw_table: FilePath | None = key(
        None, "For a `wind_rose`: a table of `direction_deg`, `name` and `yaw_deg`."
    )
    derating: Annotated[float, INDUCTION] = key(
        0.0, "The share of its thrust coefficient that a `curve_disk` gives up."
    )
    derating_bounds: Annotated[tuple[float, float], interval(INDUCTION.convert)] = key(
        (0.0, 0.6), "Range in which `derating` is optimised; below 1."
    )
    blade_segments: Annotated[int | Literal["computed"], or_word(whole(1, 1000), "computed")] = key(
        "computed",
        "Nodes of a line's blade, elements of a `blade_disk`, or rings of a `hybrid_disk`. "
        "`computed` gives the diameter over the Gaussian's width, 30 elements, or 4 rings.",
    )
    read_turb_data: FilePath | None = key(
        None,
        "The blade table of a line or `blade_disk`, or the thrust and spin of a `hybrid_disk`.",
    )
    rpm: NotNegative | None = key(
        None, f"{BLADES_ONLY} the rotor's speed; required without `windio`.", "1/min"
    )
    pitch: Annotated[float, Kind("number within a quarter turn", pitch_angle)] | None = key(
        None, f"{BLADES_ONLY} added to the twist; 0 unless given here or by `windio`.", "rad"
    )
    pitch_bounds: Annotated[tuple[float, float], interval(pitch_angle)] = key(
        (-math.pi / 18, math.pi / 2), f"{BLADES_ONLY} range in which pitch is optimised.", "rad"
    )
    use_local_velocity: Flag = key(
        True, f"{LINES_ONLY} sample the wind at the blade; false samples it at the lowest x."
    )
    max_chord: Positive = key(1000.0, f"{BLADES_ONLY} upper bound of an optimised chord.", "m")
    chord_factor: Positive = key(1.0, f"{BLADES_ONLY} multiplies the blade's chords.")
    gauss_factor: Positive = key(
        2.0, f"{LINES_ONLY} width of the Gaussian that spreads the force.", "smallest cells"
    )
    tip_loss: Flag = key(True, f"{BLADES_ONLY} apply Prandtl's tip loss.")
    hub_rad: NotNegative = key(0.0, f"{LINES_ONLY} the radius at which the polars start.", "m")
    chord_perturb: Number = key(0.0, f"{LINES_ONLY} added to the chord of one node.", "m")
    chord_perturb_id: Annotated[int, whole(0)] = key(
        0, f"{LINES_ONLY} that node, counted from 0 at the root."
    )
    chord_override: FilePath | None = key(
        None, f"{LINES_ONLY} a file of one chord per node, in place of the table's."
    )
    motion_file: FilePath | None = key(None, f"{LINES_ONLY} table of the platform's motion.")
    motion_type: (
        Annotated[tuple[str, ...], Kind(f"list of {', '.join(MOTIONS)}", _motions)] | None
    ) = key(None, f"{LINES_ONLY} the motions that are taken from it.")
    use_gauss_vel_probe: Flag = key(
        False, f"{LINES_ONLY} sample the wind as a Gaussian mean around each node."
    )
    use_ap_linear_interp: Flag = key(
        False, f"{LINES_ONLY} interpolate the polars linearly, in place of a spline."
    )

    @property
    def are_lines(self) -> bool:
        return self.type in ("line", "dolfin_line")

    @property
    def have_blades(self) -> bool:
        return self.are_lines or self.type == "blade_disk"
