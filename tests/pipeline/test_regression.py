"""WindSE's regression cases, unchanged, against the results that NREL stores with them."""

import pytest
import yaml

import windfarm_cfd as wf


@pytest.fixture
def run(shared, tmp_path, monkeypatch):
    """Gives the result, our tags and WindSE's."""
    folder = shared / "data/windse/regression"
    monkeypatch.chdir(tmp_path)

    def run(name):
        result = wf.run(wf.load_case(folder / f"{name}.yaml"))
        files = (result.folder / "tagged_output.yaml", folder / f"Truth_Data/{name}_truth.yaml")
        return result, *(yaml.safe_load(file.read_text()) for file in files)

    return run


def assert_same_problem(ours, theirs):
    assert ours["FunctionSpaceManager"] == theirs["FunctionSpaceManager"]
    for group in ("GenericWindFarm", "DomainManager", "BoundaryManager", "ProblemManager"):
        assert ours[group] == pytest.approx(theirs[group], rel=1e-9, abs=1e-4)
    # WindSE's avg_z_vel is a copy of its avg_y_vel.
    flow = {key: value for key, value in theirs["SolverManager"].items() if key != "avg_z_vel"}
    assert {key: ours["SolverManager"][key] for key in flow} == pytest.approx(flow, abs=1e-3)


@pytest.mark.parametrize("name", ["3D_Box_Steady", "3D_Skew_Steady", "Yaw_Optimization"])
def test_unknowns_power_and_gradient(run, name):
    result, ours, theirs = run(name)
    assert_same_problem(ours, theirs)
    ours, theirs = ours["OptimizationManager"], theirs["OptimizationManager"]
    assert ours["obj_value0"] == pytest.approx(theirs["obj_value0"], rel=1e-4)
    kinds = {key.rsplit("_", 1)[0] for key in theirs if key.startswith("grad_")}
    assert kinds
    for kind in kinds:
        gradient = {key: value for key, value in theirs.items() if key.startswith(f"{kind}_")}
        largest = max(map(abs, gradient.values()))
        assert {key: ours[key] for key in gradient} == pytest.approx(gradient, abs=1e-3 * largest)
    if name == "Yaw_Optimization":
        assert result.objectives["power"] >= 2.5916


def test_the_2_5d_farm(run):
    """The stored results are from an older mesh; these are from a run of WindSE of July 2023."""
    result, ours, _ = run("2_5D_Wind_Farm")
    assert ours["FunctionSpaceManager"]["total_dofs"] == 185586
    powers = [turbine.power_kw / result.air_density for turbine in result.turbines]
    assert powers == pytest.approx([1691.856, 761.503, 502.931], rel=1e-4)


@pytest.mark.slow
def test_the_hybrid_disk(run):
    assert_same_problem(*run("Hybrid_Disk")[1:])
