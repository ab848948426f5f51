import numpy as np
import pytest

from windfarm_cfd.turbine import structure
from windfarm_cfd.turbine.numerics import NUMPY, Backend

COUNT = 12


@pytest.fixture
def figures(tapered):
    """Every kind of result, as a function of changes to every kind of input."""
    found = tapered.analysed()
    layup, start, span = found.layup, found.geometry, found.layup.span
    bump, layers = np.sin(np.pi * span) ** 2, np.eye(len(layup.names))[..., None]

    def function(x, b=NUMPY):
        gains = x[4] * layers[1] * bump + x[5] * layers[3] + x[6] * (layers[0] + layers[6])
        geometry = start._replace(
            chord=start.chord * (1 + x[0] * (1 + span)),
            twist=start.twist + x[1] * span,
            thickness=start.thickness * (1 + x[2] * bump),
            distance=start.distance * (1 + x[3]),
            layer_thickness=start.layer_thickness * (1 + gains),
            hub_radius=start.hub_radius + x[7],
            cone=start.cone + x[8],
            tilt=start.tilt + x[8] / 2,
        )
        speed, pitch = 1.4 + x[9], 0.1 + x[10]
        loads = structure.BladeLoads(4e3 * span * (1 + x[11]), 400 * bump, speed, pitch, 0.4)
        blade = structure.blade_properties(layup, geometry, b)
        response = structure.blade_response(layup, geometry, blade, loads, b)
        return [
            *blade[:9],
            *blade.sections,
            *response,
            *structure.blade_frequencies(geometry, blade, speed, pitch, b),
            structure.buckling_utilisation(blade, response, b=b),
            structure.buckling_utilisation(blade, response, orthotropic=True, b=b),
            structure.root_gravity_stress(geometry, blade, b),
            structure.root_circle_utilisation(layup, geometry, blade, response.root_moment),
            structure.tip_clearance(geometry, 5.0, 2.0, b=b),
        ]

    scales = [np.abs(each).max() for each in function(np.zeros(COUNT))]

    def scaled(x, b=NUMPY):
        pairs = zip(function(x, b), scales, strict=True)
        return b.xp.concatenate([b.xp.ravel(each) / scale for each, scale in pairs])

    return scaled


def _differences(figures, step=1e-5):
    return np.column_stack([figures(x) - figures(-x) for x in step * np.eye(COUNT)]) / (2 * step)


def test_a_complex_step_matches_central_differences(figures):
    exact = np.column_stack([figures(1e-30j * x).imag / 1e-30 for x in np.eye(COUNT)])
    assert np.abs(exact).max(axis=0).min() > 0.01
    np.testing.assert_allclose(exact, _differences(figures), rtol=1e-4, atol=2e-5)


@pytest.mark.parametrize("mode", ["forward", pytest.param("reverse", marks=pytest.mark.slow)])
def test_compiled_derivatives_match_central_differences(figures, mode):
    import jax

    from windfarm_cfd.design.tracing import enable_x64

    backend, expected = Backend(jax.numpy, jax.lax.stop_gradient), _differences(figures)
    with enable_x64():
        if mode == "forward":
            derivative = jax.jacfwd(lambda x: figures(x, backend))
        else:
            weights = np.random.default_rng(0).normal(size=len(expected)) / len(expected) ** 0.5
            derivative = jax.grad(lambda x: weights @ figures(x, backend))
            expected = weights @ expected
        found = np.array(jax.jit(derivative)(np.zeros(COUNT)))
    np.testing.assert_allclose(found, expected, rtol=1e-4, atol=2e-5)
