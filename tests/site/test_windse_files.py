"""WindSE's own parameter files, and the turbine positions that it stored for them."""

import numpy as np
import pytest
import yaml

from windfarm_cfd.case import case_yaml, load_case
from windfarm_cfd.errors import InputError
from windfarm_cfd.site import build_site

REFUSED = {
    # A script supplied the kinds of domain, farm, elements, inflow and equations.
    "older/Imported/params.yaml": "domain.type: is required",
}


def test_every_file_loads_or_is_refused_for_a_real_fault(shared, tmp_path):
    folder = shared / "data/windse"
    paths = [path for path in folder.rglob("*.yaml") if "Truth_Data" not in path.parts]
    assert len(paths) > len(REFUSED)
    for path in paths:
        if cause := REFUSED.get(str(path.relative_to(folder))):
            with pytest.raises(InputError, match=cause):
                load_case(path)
            continue
        case = load_case(path)
        assert build_site(case).turbines, path
        (tmp_path / "copy.yaml").write_text(case_yaml(case))
        assert load_case(tmp_path / "copy.yaml") == case, path


@pytest.mark.parametrize(
    "name", ["3D_Box_Steady", "3D_Skew_Steady", "Yaw_Optimization", "2_5D_Wind_Farm", "Hybrid_Disk"]
)
def test_turbines_stand_where_windse_puts_them(shared, name):
    folder = shared / "data/windse/regression"
    turbines = build_site(load_case(folder / f"{name}.yaml")).turbines
    stored = yaml.safe_load((folder / f"Truth_Data/{name}_truth.yaml").read_text())
    for tag, expected in stored["GenericWindFarm"].items():
        statistic, attribute = tag.split("_")
        reduce = {"min": np.min, "max": np.max, "avg": np.mean}[statistic]
        found = reduce([getattr(turbine, attribute) for turbine in turbines])
        assert found == pytest.approx(expected, abs=1e-9), tag
