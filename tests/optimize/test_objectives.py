"""Each objective's value, against DOLFIN's integral of its definition."""

import FIAT
import numpy as np
import pytest

from windfarm_cfd.engines.fem.backend import dolfin, ufl
from windfarm_cfd.errors import InputError
from windfarm_cfd.optimize.study import FOR_GRADIENTS

ANGLE, HUBS, HUB_HEIGHT = 0.2, [(-100, -10), (150, 25)], 100
LOW, HIGH = np.array([-20, -90, 30]), np.array([260, 110, 170])
BOX = {"p0": LOW.tolist(), "p1": HIGH.tolist()}
DX = ufl.dx(degree=6)
OBJECTIVES = {
    "box": {"type": "box_blockage", **BOX},
    "target": {"type": "velocity_target", "target": 7, **BOX},
    "ball": {"type": "point_blockage", "location": [30, 10, 110]},
    "slab": {"type": "plane_blockage", "axis": 2, "center": 160, "thickness": 130},
    "point": {"type": "mean_point_blockage", "z_value": 170},
    "upstream": {"type": "cyld_kernel", "orientation": "upstream", "length": 1.5, "radius": 0.7},
    "above": {"type": "cyld_kernel", "length": 1, "sharpness": 4},
    "sharp": {"type": "cyld_kernel", "length": 1, "sharpness": 100},
    "entrainment": {"type": "KE_entrainment"},
    "wake": {"type": "wake_center", "wake_RD": 2.9},
    "own": {"type": "own", "height": 120},
    "power": {"type": "power"},
}


def listing(**objectives):
    entries = [{**entry, "label": label} for label, entry in objectives.items()]
    return {"optimization.objective_type": dict(enumerate(entries))}


def own(flow, height):
    is_low = flow.ufl.conditional(flow.position[2] < height, 1, 0)
    along_wind = flow.ufl.dot(flow.velocity, flow.wind_direction) / flow.wind_speed
    return is_low * (along_wind * flow.eddy_viscosity + flow.pressure) * flow.dx


class Flow:
    """A solved 3D case, as DOLFIN functions, with the values of all the objectives."""

    def __init__(self, study):
        self.solution = study.report(study.controls.start)[0]
        self.values = study.objective_values(self.solution)
        self.mesh = study.mesh.model.grid.mesh
        self.state = dolfin.Function(study.mesh.model.space.function_space)
        self.state.vector()[:] = self.solution.state
        self.velocity = ufl.as_vector([self.state[axis] for axis in range(3)])
        length = self.interpolate(lambda x: 0.41 * x[:, 2] / (1 + 0.41 * x[:, 2] / 15), 1)
        strain = ufl.sym(ufl.grad(self.velocity))
        self.eddy_viscosity = length**2 * ufl.sqrt(2 * ufl.inner(strain, strain))

    def interpolate(self, function, degree):
        space = dolfin.FunctionSpace(self.mesh, "DG", degree)
        result = dolfin.Function(space)
        result.vector()[:] = 1.0 * function(space.tabulate_dof_coordinates())
        return result


def mean(quantity, weight, measure=DX):
    return dolfin.assemble(quantity * weight * measure) / dolfin.assemble(weight * measure)


@pytest.fixture(scope="module")
def flow(small_study, tmp_path_factory):
    path = tmp_path_factory.mktemp("target") / "velocity.csv"
    corners = dolfin.Point(-300, -250, 0), dolfin.Point(500, 250, 300)
    vertices = dolfin.BoxMesh(*corners, 12, 8, 6).coordinates()
    np.savetxt(path, vertices[:, ::-1] / 50, delimiter=",", header="u,v,w", comments="")
    changes = {
        **listing(**OBJECTIVES, field={"type": "velocity_function", "velocity_path": str(path)}),
        "boundary_conditions.inflow_angle": ANGLE,
        "optimization.hard_scaling_factor": 3,
    }
    return Flow(small_study(["yaw"], changes, dimension=3, hubs=HUBS, objectives={"own": own}))


def test_means_over_regions(flow):
    box = flow.interpolate(lambda x: ((x > LOW) & (x <= HIGH)).all(axis=1), 2)
    slab = flow.interpolate(lambda x: np.abs(x[:, 2] - 160) <= 65, 1)
    speed = ufl.sqrt(ufl.dot(flow.velocity, flow.velocity))
    assert flow.values["target"] == pytest.approx(mean((speed - 7) ** 2, box))
    for label, weight in {"box": box, "slab": slab}.items():
        assert flow.values[label] == pytest.approx(mean(flow.velocity[0], weight)), label


def test_the_ball_is_a_quintic_in_each_cell(flow):
    """By a polynomial fit, since DOLFIN takes minutes to compile this element."""
    powers = np.array([power for power in np.ndindex(6, 6, 6) if sum(power) <= 5])
    rule = FIAT.create_quadrature(FIAT.ufc_simplex(3), 6)
    nodes, points = powers / 5, np.array(rule.get_points())
    at_nodes, at_points = ((where[:, None] ** powers).prod(axis=2) for where in (nodes, points))
    weighted = total = 0
    for first, *others in flow.mesh.coordinates()[flow.mesh.cells()]:
        distance = np.linalg.norm(first + nodes @ (others - first) - (30, 10, 110), axis=1)
        if distance.min() < 80:
            weights = at_points @ np.linalg.solve(at_nodes, np.exp(-((distance / 50) ** 12)))
            speeds = [flow.state(point)[0] for point in first + points @ (others - first)]
            weighted += (weights * speeds) @ rule.get_weights()
            total += weights @ rule.get_weights()
    assert flow.values["ball"] == pytest.approx(weighted / total)


def test_point_and_power(flow):
    assert flow.values["point"] == pytest.approx(flow.state(25, 7.5, 170)[0])
    assert flow.values["power"] == pytest.approx(3 * flow.solution.powers.sum())


def test_cylinders_turn_with_the_rotors(flow):
    cos, sin = float(np.cos(ANGLE + 0.1)), float(np.sin(ANGLE + 0.1))
    upstream = above = 0
    for hub in HUBS:
        x, y, z = ufl.SpatialCoordinate(flow.mesh) - ufl.as_vector([*hub, HUB_HEIGHT])
        along, across = cos * x + sin * y, cos * y - sin * x
        upstream += ufl.exp(-((2 * along / 150 + 1) ** 6) - ((across**2 + z**2) / 70**2) ** 6)
        above += ufl.exp(-((2 * (z - 100) / 100 - 1) ** 4) - ((x**2 + y**2) / 50**2) ** 4)
    assert flow.values["upstream"] == pytest.approx(mean(flow.velocity[0], upstream))
    assert flow.values["above"] == pytest.approx(mean(flow.velocity[0], above))
    assert flow.values["sharp"] == pytest.approx(flow.values["above"], rel=0.01)


def test_entrainment(flow):
    corners, margin = flow.mesh.coordinates()[flow.mesh.cells()], flow.mesh.hmin()

    def slab(height):
        low, high = (-100, -160, height - margin), (500, 175, height + margin)
        return ((corners > low) & (corners < high)).all(axis=(1, 2))

    sign = dolfin.Function(dolfin.FunctionSpace(flow.mesh, "DG", 0))
    sign.vector()[:] = np.where(slab(50), -1.0, 1.0 * slab(150))
    flux = flow.eddy_viscosity * flow.velocity[0] * flow.velocity[0].dx(2)
    assert flow.values["entrainment"] == pytest.approx(dolfin.assemble(sign * flux * DX))


def test_wake_centre(flow):
    def on_plane(x, _):
        return abs(x[0] - 100) < 0.01 and abs(x[1] + 10) <= 100 and abs(x[2] - 100) <= 60

    marks = dolfin.MeshFunction("size_t", flow.mesh, 2, 0)
    dolfin.AutoSubDomain(on_plane).mark(marks, 1)
    speed = flow.interpolate(lambda x: 8 * np.abs(x[:, 2] / 100) ** 0.25, 1)
    deficit = flow.velocity - speed * ufl.as_vector([np.cos(ANGLE), np.sin(ANGLE), 0])
    plane = dolfin.Measure("dS", flow.mesh, subdomain_data=marks)(1, degree=6)
    y, size = ufl.SpatialCoordinate(flow.mesh)[1], ufl.sqrt(ufl.dot(deficit, deficit))
    assert flow.values["wake"] == pytest.approx(mean(y("+"), size("+"), plane))


def test_difference_from_a_given_field(flow):
    x, y, z = ufl.SpatialCoordinate(flow.mesh)
    difference = flow.velocity - ufl.as_vector([z, y, x]) / 50
    integral = dolfin.assemble(ufl.dot(difference, difference) * DX)
    assert flow.values["field"] == pytest.approx(integral / (800 * 500 * 300))


def test_a_users_form_sees_the_flow(flow):
    is_low = ufl.conditional(ufl.SpatialCoordinate(flow.mesh)[2] < 120, 1, 0)
    along_wind = (flow.velocity[0] * np.cos(ANGLE) + flow.velocity[1] * np.sin(ANGLE)) / 8
    integrand = is_low * (along_wind * flow.eddy_viscosity + flow.state[3])
    assert flow.values["own"] == pytest.approx(dolfin.assemble(integrand * DX))


def test_in_2d_a_cylinder_above_is_a_circle_around_the_hub(small_study):
    changes = {**listing(circle={"type": "cyld_kernel"}), "turbines.yaw": 0.0}
    study = small_study(["layout"], changes, hubs=[(0, 0)])
    solution = study.report(study.controls.start)[0]
    state = dolfin.Function(study.mesh.model.space.function_space)
    state.vector()[:] = solution.state
    x, y = ufl.SpatialCoordinate(study.mesh.model.grid.mesh)
    expected = mean(state[0], ufl.exp(-(((x**2 + y**2) / 50**2) ** 6)))
    assert study.objective_values(solution)["circle"] == pytest.approx(expected)


@pytest.mark.parametrize(
    "entry",
    [
        {"type": "box_blockage", "p0": [900, 0, 0], "p1": [950, 50, 50]},
        {"type": "mean_point_blockage", "z_value": 400},
        {"type": "cyld_kernel", "radius": 1e-4},
    ],
    ids=lambda entry: entry["type"],
)
def test_a_region_that_misses_the_mesh_has_no_value_and_no_gradient(small_study, caplog, entry):
    study = small_study(["yaw"], {**listing(lost=entry), "domain.nx": 6}, dimension=3)
    solution = study.report(study.controls.start)[0]
    assert np.isnan(study.objective_values(solution)["lost"])
    assert "lost has no value" in caplog.text
    with pytest.raises(InputError, match="no gradient"):
        study.gradients(study.controls.start, FOR_GRADIENTS)


@pytest.mark.parametrize(
    "function",
    [lambda flow: flow.velocity[0], lambda flow: float(flow.integrate(flow.pressure * flow.dx))],
    ids=["no integral", "derivative lost"],
)
def test_a_users_result_without_a_derivative_is_refused(small_study, function):
    study = small_study(["yaw"], listing(own={"type": "own"}), objectives={"own": function})
    with pytest.raises(InputError, match="must return a UFL form"):
        study.gradients(study.controls.start, FOR_GRADIENTS)
