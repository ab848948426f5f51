"""TurbSim files and NumPy arrays, against fields that trilinear interpolation holds exactly."""

import struct

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from windfarm_cfd.errors import InputError
from windfarm_cfd.site.wind.wind_files import read_full_field

BOUNDS = np.array([[-2000, 2000], [-1000, 1000], [0.04, 600]])
ARRAYS = {
    "problem.type": "unsteady",
    "solver.final_time": 10,
    "boundary_conditions.vel_profile": "turbsim",
    "boundary_conditions.turbsim_path": ".",
}
BTS = {**ARRAYS, "boundary_conditions.turbsim_path": "wind.bts"}
QUANTUM = 1e-3


def wind(t, y, z):
    return np.stack([8 + 0.01 * z + 0.1 * t, 0.004 * y - 0.05 * t, 1e-5 * y * z + 0 * t], axis=-1)


def bts(periodic=False, bottom=10.0, hub_speed=8.0):
    """20 s of `wind` at y from -300 to 300 and z from `bottom` up 200 m, with a tower."""
    times, ys, zs = np.arange(41) / 2, np.linspace(-300, 300, 7), bottom + np.arange(5) * 50.0
    slopes, offsets = np.array([1000, 2000, 3000]), np.array([-9000, 50, -70])
    data = struct.pack("<h4i", 8 if periodic else 7, len(zs), len(ys), 2, len(times))
    data += struct.pack("<6f", 50, 100, 0.5, hub_speed, 80, bottom)
    data += struct.pack("<6f", *np.column_stack([slopes, offsets]).ravel())
    data += struct.pack("<i", 5) + b"gusty"
    for t in times:
        for z in zs:
            for y in ys:
                data += struct.pack("<3h", *np.rint(wind(t, y, z) * slopes + offsets).astype(int))
        data += struct.pack("<6h", *[12345] * 6)
    return data


@pytest.fixture
def site_with(site_of, tmp_path):
    def site_with(data, overrides=None):
        (tmp_path / "wind.bts").write_bytes(data)
        return site_of({**BTS, **(overrides or {})})

    return site_with


def test_a_full_field_keeps_its_spacing_around_the_hubs_and_above_the_ground(site_with):
    slope = {"domain.interpolated": True, "domain.analytic": True}
    slope["domain.plane"] = {"mx": 0.01, "my": 0.02}
    site = site_with(bts(), {**slope, "wind_farm.ex_y": [-150, 350]})
    y, height = np.random.default_rng(0).uniform([-500, 0], [500, 300], (200, 2)).T
    points = np.column_stack([np.full(200, -2000), y + 100, height - 20 + 0.02 * (y + 100)])
    fed = site.turbulent_inflow.feeds(points, BOUNDS)
    np.testing.assert_array_equal(fed, (abs(y) <= 300) & (height >= 10) & (height <= 210))
    found = site.turbulent_inflow.sampler(points[fed], BOUNDS)(3.3)
    np.testing.assert_allclose(found, wind(3.3, y[fed], height[fed]), atol=QUANTUM)
    assert site.turbulent_inflow.sampler(points[:0], BOUNDS)(1.0).shape == (0, 3)
    assert site.profile.kind == "log"


def test_an_oblique_wind_is_turned_and_arrives_later_downwind(site_with):
    angle = 0.1
    inflow = site_with(bts(), {"boundary_conditions.inflow_angle": angle}).turbulent_inflow
    cos, sin = np.cos(angle), np.sin(angle)
    across = np.array([-300, -100, 0, 250])
    points = np.column_stack([np.full(4, -2000), (across - 2000 * sin) / cos, np.full(4, 75)])
    assert inflow.feeds(points, BOUNDS).all()
    delay = (points[:, 1] - points[0, 1]) * sin / 8
    for time in (9, 1):
        u, v, w = wind(np.maximum(time - delay, 0), across, 75).T
        expected = np.column_stack([u * cos - v * sin, u * sin + v * cos, w])
        np.testing.assert_allclose(inflow.sampler(points, BOUNDS)(time), expected, atol=QUANTUM)
        alone = inflow.sampler(points[3:], BOUNDS)(time)
        np.testing.assert_allclose(alone, expected[3:], atol=QUANTUM)


def test_time_starts_at_the_upwind_point_of_a_cylinder(site_with):
    domain = {"type": "cylinder", "center": [0, 0], "radius": 1000, "nt": 20, "res": 10}
    overrides = {f"domain.{key}": value for key, value in domain.items()}
    inflow = site_with(bts(), overrides).turbulent_inflow
    points, bounds = np.array([[-1000, 0, 80], [-960, 280, 80]]), [(-1000, 1000)] * 2 + [(0, 600)]
    expected = wind(np.array([7, 2]), points[:, 1], 80)
    np.testing.assert_allclose(inflow.sampler(points, bounds)(7), expected, atol=QUANTUM)


def test_a_periodic_field_joins_its_ends(site_with):
    site = site_with(bts(periodic=True, hub_speed=9), {"solver.final_time": 100})
    sample = site.turbulent_inflow.sampler(np.array([[-2000, 50, 80]]), BOUNDS)
    np.testing.assert_allclose(sample(20.25)[0], wind(10, 50, 80), atol=QUANTUM)
    np.testing.assert_allclose(sample(2 * 20.5 + 3)[0], wind(3, 50, 80), atol=QUANTUM)
    for words in ("repeats every 20.5 s", "hub speed is 9 m/s", "covers 10% of the inlet"):
        assert words in "".join(site.notices)


def test_an_imported_mesh_is_checked_once_its_bounds_are_known(site_with, tmp_path):
    (tmp_path / "mesh.msh").touch()
    imported = {"domain.type": "imported", "domain.mesh_path": "mesh.msh"}
    inflow, point = site_with(bts(), imported).turbulent_inflow, np.array([[-2000, 0, 80]])
    assert inflow.feeds(point, BOUNDS).all()
    with pytest.raises(InputError, match="outside the domain"):
        inflow.feeds(point, [(0, 1), (400, 500), (0, 600)])


@pytest.mark.parametrize(
    ("data", "overrides", "words"),
    [
        (bts()[:40], {}, "cut short"),
        (bts()[:-1], {}, "cut short"),
        (bts() + b"00", {}, "does not match its header"),
        (b"# TurbSim input file\n" * 9, {}, "not a TurbSim full-field file"),
        (bts(hub_speed=0), {}, "damaged header"),
        (bts(bottom=700), {}, "outside the domain"),
        (bts(), {"solver.final_time": 20.1}, "holds 20 s of wind and is not periodic"),
        (bts(), {"problem.type": "stabilized"}, "needs an unsteady run"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unusable_full_fields_are_refused(site_with, data, overrides, words):
    with pytest.raises(InputError, match=words):
        site_with(data, overrides)


@settings(max_examples=100, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(place=st.integers(0, 70), damage=st.binary(min_size=1, max_size=4))
def test_a_damaged_header_gives_a_field_or_a_message(tmp_path, place, damage):
    data = bytearray(bts())
    data[place : place + len(damage)] = damage
    (tmp_path / "wind.bts").write_bytes(data)
    try:
        field = read_full_field(tmp_path / "wind.bts")
    except InputError as error:
        assert error.problems[0].file.name == "wind.bts"
    else:
        assert field.duration > 0 and field.half_width > 0


@pytest.fixture
def arrays(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    axes = np.linspace(*BOUNDS[2], 4), np.linspace(*BOUNDS[1], 5), np.linspace(0, 10, 6)
    z, y, t = np.meshgrid(*axes, indexing="ij")
    for name, values in zip("uvw", np.moveaxis(wind(t, y, z), -1, 0), strict=True):
        np.save(tmp_path / f"turb_{name}.npy", values.astype("f4"))
    return tmp_path


def test_arrays_are_stretched_over_the_west_face_and_the_run(site_of, arrays):
    site = site_of(ARRAYS)
    points = np.array([[-2000, -1000, 0.04], [-2000, 130, 77], [-2000, 1000, 600], [-1999, 0, 9]])
    assert site.turbulent_inflow.feeds(points, BOUNDS).tolist() == [True, True, True, False]
    sample = site.turbulent_inflow.sampler(points, BOUNDS)
    for time in (0, 3.7, 10):
        np.testing.assert_allclose(sample(time), wind(time, *points.T[1:]), atol=1e-5)
    assert "stretched" in "".join(site.notices)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        (np.array([{"a": 1}]), "pickled objects are never read"),
        (np.ones((4, 5, 6), complex), "not real numbers"),
        (np.ones((4, 30)), "expected .z, y, time"),
        (np.ones((4, 5, 7)), "must have one shape"),
        (np.full((4, 5, 6), np.nan), "holds nan at .0, 0, 0"),
    ],
)
def test_unusable_arrays_are_refused(site_of, arrays, values, words):
    np.save(arrays / "turb_v.npy", values)
    with pytest.raises(InputError, match=words):
        site_of(ARRAYS)


@pytest.mark.parametrize("size", [0, 20, 300])
def test_a_truncated_array_is_refused(site_of, arrays, size):
    (arrays / "turb_w.npy").write_bytes((arrays / "turb_w.npy").read_bytes()[:size])
    with pytest.raises(InputError, match="turb_w.npy: is not a whole"):
        site_of(ARRAYS)


@pytest.mark.parametrize(
    "overrides",
    [
        {"boundary_conditions.inflow_angle": 0.2},
        {"boundary_conditions.boundary_types": {"inflow": ["north"]}},
        {"solver.final_time": "none"},
    ],
)
def test_arrays_need_a_west_wind_and_an_end(site_of, arrays, overrides):
    with pytest.raises(InputError, match=f"{next(iter(overrides))}: .*npy arrays"):
        site_of({**ARRAYS, **overrides})
