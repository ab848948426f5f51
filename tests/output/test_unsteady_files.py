"""The series, tables and messages of an unsteady run."""

import logging
import xml.etree.ElementTree as ET
from pathlib import Path

import h5py
import meshio
import numpy as np
import pytest

import windfarm_cfd as wf
from windfarm_cfd.cli import main
from windfarm_cfd.output import folder as run_folder

SERIES = ("velocity", "pressure", "turbine_force")
DISKS = {
    "problem.type": "unsteady",
    "solver": {"type": "unsteady", "final_time": 6.5, "save_interval": 2.0},
}


def read_series(index):
    """Maps each time to its values, by the way that a viewer takes."""
    root = ET.parse(index).getroot()
    if index.suffix == ".pvd":
        return {
            float(step.get("timestep")): meshio.read(index.parent / step.get("file")).point_data[
                index.stem
            ]
            for step in root.iter("DataSet")
        }
    steps = {}
    for grid in root.iterfind("Domain/Grid/Grid"):
        for item in grid.iter("DataItem"):  # The mesh, and last the field.
            name, dataset = item.text.split(":")
            with h5py.File(index.parent / name) as file:
                values = file[dataset][:]
            assert values.shape == tuple(map(int, item.get("Dimensions").split()))
        assert grid.find("Attribute").get("Name") == index.stem
        steps[float(grid.find("Time").get("Value"))] = values
    return steps


def table(path):
    return np.loadtxt(path, delimiter=",", skiprows=1)


@pytest.fixture(scope="module")
def lines(small_case, small_lines):
    study = {"save_objective": True, "objective_type": "power", "record_time": 1.5}
    changes = small_lines | {"solver.save_power": True, "optimization": study}
    return wf.run(small_case(changes, dimension=3))


@pytest.mark.parametrize("file_type", ["pvd", "xdmf"])
def test_series_open_while_the_run_goes_on(small_case, file_type, caplog):
    case, seen = small_case(DISKS | {"general.output_type": file_type}), []
    series = Path(case.general.output_folder) / "case/timeSeries"

    class Viewer(logging.Handler):
        def emit(self, record):
            if "step" in record.getMessage() and not record.is_passing:
                seen.append([list(read_series(series / f"{n}.{file_type}")) for n in SERIES])

    caplog.set_level(logging.INFO, "windfarm_cfd")
    logging.getLogger().addHandler(viewer := Viewer())
    try:
        wf.run(case)
    finally:
        logging.getLogger().removeHandler(viewer)
    times = [0, 2, 4, 6, 6.5]
    assert all([times[:count]] * 3 in seen for count in range(1, 6))
    velocity = read_series(series / f"velocity.{file_type}")
    assert velocity[0][:, 0] == pytest.approx(8.0)
    assert velocity[6.5][:, 0].min() < velocity[2][:, 0].min() < 8
    (mean,) = read_series(series / "average_vel_sum.pvd").values()
    assert mean[:, 0].min() == pytest.approx(velocity[6][:, 0].min(), rel=0.03)


def test_the_tables_have_a_row_for_each_step(lines):
    powers = table(lines.folder / "data/power_data.csv")
    objectives = table(lines.folder / "data/objective_data.csv")
    assert (np.diff(powers[:, 1]) > 0).all()
    assert {2.0, 3.0} <= set(powers[:, 1])
    assert objectives[:, 0] == pytest.approx(-1)
    assert objectives[:, 2:] == pytest.approx(powers[:, [1, -1]])
    recorded = powers[powers[:, 1] >= 1.5, -1]
    assert recorded.min() < lines.objectives["power"] < recorded.max()
    assert lines.power_kw == pytest.approx(1e3 * lines.air_density * lines.objectives["power"])


@pytest.mark.parametrize("index", [0, 1])
def test_blade_loads_add_up_to_power_and_thrust(lines, index):
    alm, turbine, speed = lines.folder / "data/alm", lines.turbines[index], 10 * np.pi / 30
    radii, widths = np.linspace(0, 50, 4), 50 / 3 * np.array([0.5, 1, 1, 0.5])
    names = ("lift", "drag", "aoa", "axial", "force_x", "force_y", "force_z")
    arrays = {name: np.load(alm / f"{name}_{index}.npy") for name in names}
    powers = table(lines.folder / "data/power_data.csv")[:, 2 + index]
    assert {array.shape for array in arrays.values()} == {(len(powers) + 1, 12)}
    assert 1e-6 * speed * arrays["force_z"][1:] @ np.tile(radii, 3) == pytest.approx(powers)
    assert np.hypot(arrays["lift"], arrays["drag"]) == pytest.approx(
        np.hypot(arrays["force_x"], arrays["force_z"])
    )

    means = np.genfromtxt(alm / f"blade_loads_{index}.csv", delimiter=",", names=True)
    assert means["radius_m"] == pytest.approx(radii)
    assert 3e-3 * means["thrust_n_m"] @ widths == pytest.approx(turbine.thrust_kn)
    torque = 3 * means["driving_force_n_m"] @ (radii * widths)
    assert 1e-3 * speed * torque == pytest.approx(turbine.power_kw)
    assert np.loadtxt(alm / "chord.csv") == pytest.approx([5, 4, 3, 2])
    assert (lines.folder / "plots/blade_loads.png").read_bytes().startswith(b"\x89PNG")


def test_polars_are_copied_where_their_blade_table_finds_them(lines):
    assert (lines.folder / "input_files/blade.csv").exists()
    assert len(list(lines.folder.glob("input_files/airfoil_polars/af_station_*.txt"))) == 3


def test_a_large_input_is_listed_and_not_copied(small_case, monkeypatch):
    case = small_case(DISKS | {"solver.final_time": 0.1})
    farm = case.source.with_name("farm.csv")
    farm.write_text(farm.read_text() + "\n" * 5000)
    monkeypatch.setattr(run_folder, "LARGEST_COPIED_INPUT", 5000)
    copies = wf.run(case).folder / "input_files"
    assert sorted(path.name for path in copies.iterdir()) == ["case.yaml", "not_copied.txt"]
    assert f"{farm.stat().st_size} {farm}" in (copies / "not_copied.txt").read_text()


def test_a_flow_that_blows_up_stops_with_advice(small_case, capsys):
    solver = {"type": "unsteady", "final_time": 1e5, "save_interval": 1e4, "cfl_target": 50}
    case = small_case(DISKS | {"solver": solver, "turbines.axial": 0.9})
    assert main(["run", str(case.source)]) == 1
    errors, folder = capsys.readouterr().err, Path(case.general.output_folder) / "case"
    assert "blew up" in errors
    assert "solver.cfl_target" in errors
    assert "blew up" in (folder / "log.txt").read_text()
    assert not (folder / "results.json").exists()
    assert list(read_series(folder / "timeSeries/velocity.pvd")) == [0]
