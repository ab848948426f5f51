"""Files that version 0.1.0 wrote still open.

`stored/` holds them without logs, pictures and fields. The one absolute path, in
`finished/restart/run.json`, was made relative and the file sealed again by that version.
"""

import json
import shutil
from pathlib import Path

import pytest

import windfarm_cfd as wf


@pytest.fixture(autouse=True)
def _in_a_copy(tmp_path, monkeypatch):
    shutil.copytree(Path(__file__).with_name("stored"), tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def test_a_finished_run_returns_its_result_without_solving():
    def contents():
        return {path: path.read_bytes() for path in Path("finished").rglob("*.*")}

    before = contents()
    stored = json.loads(Path("finished/results.json").read_text())
    result = wf.run(wf.load_case("finished.yaml"), resume=True)
    assert result.power_kw == stored["power_kw"]
    assert list(result.winds[0].residuals) == stored["winds"][0]["residuals"]
    assert contents() == before


def test_an_unsteady_run_goes_on_from_its_restart():
    result = wf.run(wf.load_case("unsteady.yaml"), resume=True)
    assert "Resuming at 2 s" in (result.folder / "log.txt").read_text()
    unbroken_run_of_the_release = [2704.637071180579, 2691.0317169705727]
    powers = [turbine.power_kw for turbine in result.turbines]
    assert powers == pytest.approx(unbroken_run_of_the_release, rel=1e-6)


def test_an_exported_mesh_is_imported():
    from windfarm_cfd.engines.fem.backend import MPI
    from windfarm_cfd.engines.fem.mesh import build_domain
    from windfarm_cfd.site import build_site

    def domain(overrides):
        case = wf.load_case("box.yaml", overrides)
        return build_domain(case, build_site(case), MPI.COMM_WORLD)

    built, imported = (
        domain({}),
        domain({"domain.type": "imported", "domain.path": "exported_mesh"}),
    )
    assert imported.is_imported and imported.mesh.num_cells() == 4 * 3 * 2 * 6
    assert imported.mesh.coordinates() == pytest.approx(built.mesh.coordinates())
    assert imported.conditions == built.conditions
